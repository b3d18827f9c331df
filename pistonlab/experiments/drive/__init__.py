"""A chain driven through a protocol: cycles and switches, with their work and heats."""
