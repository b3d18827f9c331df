"""What the theories predict in time: relaxation from a start, correlations and response."""

from kinetic.dynamics.linear import correlate
from kinetic.dynamics.relaxation import relax

__all__ = ["correlate", "relax"]
