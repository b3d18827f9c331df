"""The engine for small gases, which keeps each body's next hit in a tournament tree."""
