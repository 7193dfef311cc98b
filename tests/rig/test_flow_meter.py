import math

import pytest
from pytest import approx

from piperig.errors import InputError
from piperig.hydraulics import ConstantFluid
from piperig.rig.flow_meter import FlowMeterTable
from piperig.rig.toml_file import parse_toml, validate
from piperig.units import Kind

PLATE = 'diameter = "100 mm", throat_diameter = "50 mm", coefficient = 0.6'
AREA = math.pi / 4 * 0.05**2


def meter(keys):
    return validate(FlowMeterTable, parse_toml(f"m = {{ type = {keys} }}", "")["m"], "rig.toml")


@pytest.mark.parametrize(
    ("keys", "reading", "kind", "flow"),
    [
        (f'"orifice", {PLATE}', 7500.0, Kind.PRESSURE, 0.6 * AREA * 4),
        (f'"venturi", {PLATE}', -7500 / 9806.65, Kind.LENGTH, -0.6 * AREA * 4),
        ('"tank_orifice", diameter = "50 mm"', 8000.0, Kind.PRESSURE, 0.62 * AREA * 4),
        (
            '"tank_orifice", diameter = "50 mm", datum = "1 m", overpressure = "8 kPa"',
            1.0,
            Kind.LENGTH,
            0.62 * AREA * 4,
        ),
        (
            '"rectangular_weir", width = "1 m", datum = "1 m", downward = true',
            0.75,
            Kind.LENGTH,
            0.23989,
        ),
        ('"v_notch", datum = "0.1 m"', 0.09, Kind.LENGTH, 0.0),
        ('"probe", diameter = "50 mm"', 0.02, Kind.VELOCITY, 0.01 * AREA),
        ('"probe", diameter = "50 mm", profile = 7', 2000.0, Kind.PRESSURE, 2 * 49 / 60 * AREA),
    ],
)
def test_a_reading_becomes_a_flow(keys, reading, kind, flow):
    assert kind in meter(keys).input_kinds
    assert meter(keys).flow(reading, kind, ConstantFluid(1e3, 1e-3), 293.15) == approx(flow, 1e-4)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ('"orifice", diameter = "50 mm", throat_diameter = "60 mm"', "throat"),
        ('"rectangular_weir", width = "-1 m"', "width"),
        ('"v_notch", angle = "150 deg"', "coefficient"),
        ('"vnotch"', "did you mean 'v_notch'"),
    ],
)
def test_an_impossible_meter_is_refused_when_the_rig_is_read(keys, reason):
    with pytest.raises(InputError, match=reason):
        meter(keys)
