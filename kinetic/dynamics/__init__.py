"""What the theories predict in time: relaxation, driven cycles, correlations and response."""

from kinetic.dynamics.driving import drive
from kinetic.dynamics.linear import correlate
from kinetic.dynamics.relaxation import relax

__all__ = ["correlate", "drive", "relax"]
