"""The adiabatic piston's creep at R → ∞ and ε → 0, with no Maxwell closure."""

import numpy as np
from scipy.integrate import solve_ivp


def creep_without_closure(temperatures, slow_times):
    """Solve the R → ∞ diffusion of each gas's speeds u, in the adiabatic invariant w = uℓ.

    With m = 1 and s = t/M it is ∂f/∂s = ∂/∂w [w (T_p ∂f/∂w + w f/ℓ²)], at equal pressures.
    """
    edges = np.linspace(0, 8, 201)
    w, inner = (edges[1:] + edges[:-1]) / 2, edges[1:-1]

    def lengths(f):
        cubes = np.cbrt(f @ w**2)
        return cubes / cubes.sum()

    def change(_, flat):
        f = flat.reshape(2, -1)
        stiffness = lengths(f)[:, None] ** -2
        spreading = inner * np.diff(f) / edges[1]
        damping = inner**2 * stiffness * (f[:, 1:] + f[:, :-1]) / 2
        # The piston's temperature T_p is that at which it keeps no energy.
        piston = -np.sum(stiffness * inner * damping) / np.sum(stiffness * inner * spreading)
        flow = piston * spreading + damping
        return np.diff(flow, prepend=0, append=0).ravel() / edges[1]

    T = np.array(temperatures)[:, None]
    f = np.exp(-((w * T.sum() / T) ** 2) / (2 * T))
    f /= f.sum(axis=1, keepdims=True)
    solution = solve_ivp(
        change, (0, slow_times[-1]), f.ravel(), "BDF", slow_times, rtol=1e-6, atol=1e-9
    )
    return np.array([f[0] @ w**2 / lengths(f)[0] ** 2 for f in solution.y.T.reshape(-1, 2, len(w))])
