import numpy as np
import pytest
from scipy.integrate import solve_ivp

from piperig.hydraulics.deposits import (
    narrowing_ratio,
    narrowing_thickness,
    rayleigh_scaling,
    size_for,
)

# Škorpík's plate exchanger, with times in minutes.
EXCHANGER = {
    "velocity": 1.0,
    "mode": 1.1911,
    "initial_rate": 0.2703e-3,
    "peak_rate": 2.1622e-3,
    "induction": 500,
}


def test_even_layers_in_a_100_mm_pipe():
    layers = [0.001, 0.005, 0.01]
    assert narrowing_ratio(layers, 0.1) == pytest.approx([1.106, 1.694, 3.052], abs=5e-4)
    assert narrowing_thickness([1.106, 1.694, 3.052], 0.1) == pytest.approx(layers, rel=3e-3)


def test_plate_exchanger():
    ratios = rayleigh_scaling([0, 500, 1000, 2000, 4000, 8000], **EXCHANGER)
    assert [float(f"{y:.4g}") for y in ratios] == [1, 1, 1.135, 1.467, 3.644, 11.78]


def test_rayleigh_scaling_solves_its_equation():
    def rate(_, y):
        u = 2 * (y[0] ** 0.4 - 1) / 0.7
        return max(3e-3 * u * np.exp((1 - u**2) / 2), 1e-4 if u < 1 else 0)

    times = [300, 1000, 3000, 9000]
    expected = solve_ivp(rate, (0, 9000), [1.0], t_eval=times, rtol=1e-9, atol=1e-12).y[0]
    found = rayleigh_scaling(times, velocity=2, mode=0.7, initial_rate=1e-4, peak_rate=3e-3)
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("ratio", "size"), [(0.9, 0), (1.25, 0.5), (3, None)])
def test_size_for_a_ratio(ratio, size):
    assert size_for(lambda x: 1 + x**2, ratio, largest=1) == (
        size and pytest.approx(size, rel=1e-4)
    )
