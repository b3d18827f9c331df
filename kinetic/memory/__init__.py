"""The steady state with the memory of the collisionless gases kept."""
