"""The deposit, its cause and its cost."""

from dataclasses import replace

import numpy as np
import pytest

from piperig.errors import InputError
from piperig.fitting import Limit, Setup, fit_fouling
from piperig.fitting.fouling import Costs
from piperig.records import Points
from tests.fitting.fouling.scenario import DAY, DIAMETER, GEOMETRY, Plant, clean_dp, rows

STEADY = Plant(swing=0, cooling=0, white=0.002, wander=0)
WARM = 298.15


def sweep(seed, flows=(2e-4, 2e-3), **wall):
    flow = np.geomspace(*flows, 10)
    dp = clean_dp(flow, WARM, **wall) * np.random.default_rng(seed).normal(1, 0.002, flow.size)
    return Points(flow, dp, np.arange(flow.size), np.full(flow.size, WARM))


def test_layer_and_roughness_each_give_the_rise():
    deposit = fit_fouling(STEADY.series(1), GEOMETRY).deposit
    clean = clean_dp(1e-3, WARM)
    narrowed = clean_dp(1e-3, WARM, diameter=DIAMETER - 2 * deposit.thickness.value)
    roughened = clean_dp(1e-3, WARM, roughness=deposit.roughness.value)
    assert [narrowed / clean, roughened / clean] == pytest.approx([1.09, 1.09], abs=0.005)
    assert deposit.velocity == pytest.approx(2.037, abs=1e-3) and deposit.settling == ["scale"]


def test_a_bore_alone_gives_the_fifth_power_layer_and_laminar_flow_no_roughness():
    deposit = fit_fouling(STEADY.series(1), Setup(diameter=0.1)).deposit
    assert deposit.thickness.value == pytest.approx(0.05 * (1 - 1.09**-0.2), rel=0.02)
    assert fit_fouling(replace(STEADY, flow=1e-5).series(1), GEOMETRY).deposit.roughness is None


def test_pumping_and_the_cheapest_interval():
    price, cleaning = 0.3 / 3.6e6, 0.1
    costs = Costs(energy_price=price, cleaning=cleaning, efficiency=0.5)
    pumping = fit_fouling(STEADY.series(1), costs=costs).pumping
    clean_power = 1e-3 * clean_dp(1e-3, WARM) / 0.5
    assert pumping.power.value == pytest.approx(0.09 * clean_power, rel=0.02)
    assert pumping.energy.value == pytest.approx(0.045 * clean_power * 180 * DAY, rel=0.02)
    assert pumping.cost.value == pytest.approx(pumping.energy.value * price)
    # For a cost that grows as g·t, the best interval is √(2·cleaning/g).
    growth = clean_power * price * 0.15 / (300 * DAY)
    assert pumping.best_interval.value == pytest.approx(np.sqrt(2 * cleaning / growth), rel=0.02)
    assert pumping.best_cost_rate == pytest.approx(np.sqrt(2 * cleaning * growth), rel=0.02)


def test_growth_that_levels_off_may_never_repay_a_cleaning():
    series = replace(STEADY, shape="asymptotic", days=500).series(1)
    pumping = fit_fouling(series, costs=Costs(energy_price=1e-7, cleaning=100)).pumping
    assert pumping.best_interval.value is None


@pytest.mark.parametrize(
    "make",
    [
        lambda: Costs(cleaning=5),
        lambda: Costs(energy_price=float("nan")),
        lambda: Costs(efficiency=70),
        Limit,
        lambda: Limit(rise=0.1, dp=1e4),
        lambda: Limit.parse("-5 %"),
        lambda: Limit.parse("15"),
    ],
)
def test_refusals(make):
    with pytest.raises(InputError):
        make()


def test_a_sweep_shows_what_was_there_before_the_log_began():
    series = STEADY.series(1)
    fit = fit_fouling(rows(series, series.time > 100 * DAY), sweeps=[(0, sweep(1))])
    assert fit.record.model.source == "sweep"
    assert fit.rise.value == pytest.approx(0.09, abs=0.005)


@pytest.mark.parametrize(
    ("later", "setup", "verdict"),
    [
        (sweep(2, diameter=0.0243), GEOMETRY, "narrowing"),
        (sweep(2, roughness=1.3e-4), GEOMETRY, "roughening"),
        (sweep(2, diameter=0.0245, roughness=1e-4), GEOMETRY, "undecided"),
        (sweep(2, (1.9e-3, 2e-3), roughness=1.3e-4), GEOMETRY, "undecided"),
        (sweep(2, diameter=0.0243), None, "undecided"),
        (sweep(2), GEOMETRY, "unchanged"),
    ],
)
def test_narrowing_or_roughening(later, setup, verdict):
    series = replace(STEADY, days=10).series(1)
    (found,) = fit_fouling(series, setup, sweeps=[(9 * DAY, later), (0, sweep(1))]).mechanisms
    assert found.verdict == verdict
    if verdict == "narrowing":
        assert found.thickness == pytest.approx(3.5e-4, rel=0.05)
    if verdict == "roughening":
        assert found.roughness == pytest.approx(1.3e-4, rel=0.05)
