"""The steady state with the memory of the collisionless gases kept."""

from kinetic.memory.steady import steady_state

__all__ = ["steady_state"]
