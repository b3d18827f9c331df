"""The paper's kinetic equations, with no expansion in ε and no Maxwell closure."""

from kinetic.boltzmann.distributions import densities
from kinetic.boltzmann.levels import require, stages, steady_state
from kinetic.boltzmann.relaxation import relax, require_relaxation

__all__ = ["densities", "relax", "require", "require_relaxation", "stages", "steady_state"]
