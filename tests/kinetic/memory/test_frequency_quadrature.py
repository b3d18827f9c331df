import numpy as np
import pytest

from kinetic.memory.quadrature import ORDER, Panels, panel_mean, resolve, roughness


@pytest.mark.parametrize("centre", [0.777, 2.0, 2.0 + 1e-7])
def test_the_phase_reveals_a_resonance_far_narrower_than_the_nodes_spacing(centre):
    width = 1e-9

    def sample(omega):
        pole = width + 1j * (omega - centre)
        f = 1 + (1 / pole).real
        return f, np.maximum(roughness(f) / panel_mean(f), roughness(np.angle(pole)))

    batches = resolve(sample, Panels.spanning(0.5, 8.0), 1e-4, batch=3, most=1000)
    total = sum(f @ (panels.weights * smooth.repeat(ORDER)) for panels, f, smooth in batches)
    assert total == pytest.approx(7.5 + np.pi, rel=1e-7)


def test_fourier_weights_stay_exact_when_a_panel_holds_many_periods():
    panels, times = Panels.spanning(1.0, 9.0), np.append(0, np.geomspace(1e-9, 1e7, 400))
    rate = 0.7 + 1j * times
    exact = (np.exp(-rate) - np.exp(-9 * rate)) / rate
    found = panels.fourier_weights(times) @ np.exp(-0.7 * panels.nodes)
    assert found == pytest.approx(exact, abs=1e-13)
