"""What the levels share. Users reach all of it through ``pistonlab``, so nothing here is public."""

__all__: list[str] = []
