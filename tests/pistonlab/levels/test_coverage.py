"""Are the error bars honest? With equal baths the exact state is Gibbs's."""

import gibbs
import numpy as np
import pytest

from pistonlab import Chain, compare

SEEDS = 200
T = 2.0
CHAIN = Chain(2, 10, 10, left=T, right=T)


@pytest.mark.slow
@pytest.mark.parametrize("level", ["md", "langevin"])
@pytest.mark.parametrize("stop", [{"precision": 0.01}, {"duration": 3000, "replicas": 2}], ids=str)
def test_the_95_percent_interval_covers_the_exact_value_90_to_99_percent_of_the_time(level, stop):
    results = [compare(CHAIN, [level], seed=seed, workers=1, **stop) for seed in range(SEEDS)]
    coverage = {
        name: np.mean([abs(r[name] - exact) < 1.96 * r[f"{name}_error"] for r in results])
        for name, exact in gibbs.state(CHAIN).items()
    }
    print(level, stop, {name: f"{share:.1%}" for name, share in coverage.items()})
    assert all(0.90 <= share <= 0.99 for share in coverage.values()), coverage
