"""The style of all figures. They are built without pyplot, so they need no display."""
