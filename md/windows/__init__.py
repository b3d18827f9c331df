"""The engine for large gases, which advances each body alone through a window of time."""
