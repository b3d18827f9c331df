import re

import numpy as np
import pytest

from pistonlab import Chain, InputError, RunWarning, compare, plot, summary

OPTIONS = {"explain": True, "precision": 0.006, "replicas": 2, "seed": 1, "workers": 1}


@pytest.mark.parametrize(
    ("chain", "name", "cause"),
    [
        (Chain(2, 50, 50), "piston_temperature", "memory"),
        pytest.param(
            Chain(2, 500, 8, left=5),
            "gas_temperature",
            "expansion and closure",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_parts_add_up_to_the_gap_and_blame_the_approximation_that_fails(chain, name, cause):
    result = compare(chain, ["kinetic", "md"], **OPTIONS)
    for each in ("piston_temperature", "gas_temperature", "heat_flux"):
        whole = result[each].sel(level="kinetic") - result[each].sel(level="md")
        np.testing.assert_allclose(result[f"{each}_gap"].sum("cause"), whole, atol=1e-9)
    sizes = abs(result[f"{name}_gap"]).max(result[name].dims[-1])
    assert sizes.sel(cause=cause) > 3 * sizes.drop_sel(cause=cause).max()
    text = " ".join(str(summary(result)).split())
    assert re.search(f"{cause} in [^;]*{name.replace('_', ' ')}", text)
    legend = plot(result, kind="explain").legends[0]
    assert cause in [text.get_text() for text in legend.get_texts()]


def test_it_needs_md_and_where_no_theory_applies_the_comparison_is_kept():
    with pytest.raises(InputError, match="explain needs md"):
        compare(Chain(), ["kinetic"], explain=True)
    closed = Chain(1, 10, 10, left="reflecting", right="reflecting")
    with pytest.warns(RunWarning, match="the explanation left out: .* bath"):
        result = compare(closed, ["md"], explain=True, duration=1, burn_in=0, replicas=2, seed=1)
    assert "the explanation left out" in str(summary(result))
