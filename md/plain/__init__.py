"""The plain engine, which asks every particle: the others' twin in tests."""
