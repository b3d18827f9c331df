"""``python -m pistonlab`` is the ``pistonlab`` command."""

from pistonlab.cli import main

if __name__ == "__main__":
    main()
