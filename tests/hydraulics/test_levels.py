import math

import pytest
from pytest import approx
from scipy.integrate import quad

from piperig import hydraulics as h


def test_a_tank_empties_in_the_time_that_its_flow_takes():
    hole = h.TankOrifice(0.05)
    assert hole.flow(2.0) == approx(7.6245e-3, rel=1e-4)
    assert hole.emptying_time(3.0, 2.0, 0.5) == approx(quad(lambda x: 3 / hole.flow(x), 0.5, 2)[0])


def test_a_tall_orifice_is_a_small_one_when_deep_and_a_weir_when_part_full():
    opening = h.TallOrifice(0.3, 0.1)
    assert opening.flow(10.05) == approx(0.62 * 0.03 * math.sqrt(2 * 9.80665 * 10), rel=1e-5)
    assert opening.flow(0.05) == approx(h.RectangularWeir(0.3, coefficient=0.62).flow(0.05))


def test_a_full_width_weir():
    assert h.RectangularWeir(1.0).flow(0.25) == approx(0.23989, rel=1e-4)
    assert h.RectangularWeir(1.0, crest_height=1.0).flow(0.25) == approx(0.2316, rel=1e-3)


def test_a_right_angled_notch_agrees_with_thomsons_rule():
    assert h.VNotchWeir().flow(0.2) == approx(1.38 * 0.2**2.5, rel=0.005)
    assert h.VNotchWeir(coefficient=0.585).flow(0.2) == approx(1.38 * 0.2**2.5, rel=0.005)


@pytest.mark.parametrize(
    "device",
    [h.TankOrifice(0.05), h.RectangularWeir(1.0, crest_height=1.0), h.VNotchWeir()],
)
def test_nothing_flows_below_the_crest(device):
    assert list(device.flow([-0.1, 0.0])) == [0, 0]


def test_the_mean_over_the_peak_velocity():
    assert h.mean_over_peak(1000) == 0.5
    ratios = [h.mean_over_peak(1e5, profile=n) for n in (7, 8, 10)]
    assert ratios == approx([0.817, 0.837, 0.866], abs=5e-4)
