import math

import pytest
from pytest import approx

from piperig import hydraulics as h
from piperig.errors import InputError
from piperig.rig.piping import PipingFile
from piperig.rig.toml_file import parse_toml, validate


def piping(text):
    return validate(PipingFile, parse_toml(text, "rig.toml"), "rig.toml")


def section(elements):
    return f"[sections.a]\nelements = [{elements}]"


@pytest.mark.parametrize(
    ("keys", "element"),
    [
        ('"pipe", diameter = "1 m", length = "2 m", rise = "-1 m"', h.Pipe(1, 2, rise=-1)),
        ('"duct", width = "1 m", height = "2 m", length = "3 m"', h.RectangularDuct(1, 2, 3)),
        (
            '"annulus", diameter = "2 m", core_diameter = "1 m", length = "3 m"',
            h.AnnularDuct(2, 1, 3),
        ),
        ('"height", rise = "3 m"', h.Height(3)),
        ('"elbow", diameter = "1 m", count = 2', h.Fitting(1, "standard elbow", count=2)),
        ('"tee", kind = "branch", diameter = "1 m"', h.Fitting(1, "branch tee")),
        (
            '"valve", kind = "Swing_check", diameter = "1 m", method = "textbook"',
            h.Fitting(1, "swing check valve", textbook=True, one_way=True),
        ),
        ('"bend", diameter = "1 m", radius = "2 m"', h.Bend(1, 2)),
        ('"equivalent_length", diameter = "0.5 m", length = "10 m"', h.EquivalentLength(0.5, 20)),
        ('"entrance", diameter = "1 m", kind = "bell mouth"', h.Entrance(1, "bell mouth")),
        (
            '"contraction", diameter = "3 m", outlet_diameter = "1 m", length = "1 m"',
            h.Contraction(3, 1, math.pi / 2),
        ),
        (
            '"orifice", diameter = "2 m", throat_diameter = "1 m", taps = "flange"',
            h.OrificePlate(2, 1, taps="flange"),
        ),
        ('"venturi", diameter = "2 m", throat_diameter = "1 m"', h.Venturi(2, 1)),
    ],
)
def test_each_entry_builds_its_element(keys, element):
    assert piping(section(f"{{ type = {keys} }}")).sections["a"].line().elements == (element,)


def test_a_material_gives_a_range_and_its_middle():
    entry = '{ type = "pipe", diameter = "50 mm", length = "1 m", roughness = "Galvanized steel" }'
    (pipe,) = piping(section(entry)).sections["a"].line().elements
    assert pipe.roughness_range == approx((0.07e-3, 0.5e-3))
    assert pipe.roughness == approx(0.187e-3, rel=1e-3)


def test_a_cv_passes_so_many_gallons_a_minute_at_one_psi():
    line = piping(section('{ type = "valve", cv = 10 }')).sections["a"].line()
    assert line.dp(10 * 6.30902e-5, h.Water(), 288.15) == approx(6894.76, rel=1e-4)


def test_the_temperature_is_a_quantity_or_a_channel():
    fixed, logged = (piping(f"fluid.temperature = '{x}'").fluid for x in ("68 degF", "inlet"))
    assert (fixed.temperature, fixed.temperature_channel) == (approx(293.15), None)
    assert (logged.temperature, logged.temperature_channel) == (None, "inlet")


def test_an_oil_from_kinematic_viscosities_on_its_data_sheet():
    oil = piping("""[fluid]
        name = "VG 46"
        density = { "15 degC" = "875 kg/m3", "40 degC" = "860 kg/m3" }
        viscosity = { "40 degC" = "46 cSt", "100 degC" = "6.8 cSt" }""").fluid.build()
    assert oil.viscosity([313.15, 373.15]) == approx([46e-6 * 860, 6.8e-6 * 824])


@pytest.mark.parametrize(
    ("keys", "kind"),
    [
        ("", h.Water),
        ('name = "Air"', h.Air),
        ('name = "water"\ndensity = "1 kg/L"\nviscosity = "1 cP"', h.ConstantFluid),
        ('density = "1 kg/L"\nconsistency = 2\nflow_index = 0.5', h.PowerLawFluid),
        ('density = "1 kg/L"\nviscosity = "1 cP"\nyield_stress = "5 Pa"', h.BinghamFluid),
    ],
)
def test_the_keys_choose_the_fluid(keys, kind):
    assert type(piping(f"[fluid]\n{keys}").fluid.build()) is kind


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (
            section('{ type = "pipe", name = "riser", diameter = "-25 mm", length = "1 m" }'),
            r"sections.a.elements\[1\]: the diameter of the pipe 'riser'",
        ),
        (
            section("""{ type = "parallel", branches = [[{ type = "height", rise = "0 m" }],
                [{ type = "expansion", diameter = "40 mm", outlet_diameter = "25 mm" }]] }"""),
            r"branches\[2\]\[1\]: the expansion narrows",
        ),
        (section('{ type = "parallel", branches = [[], []] }'), "no elements"),
        (section('{ type = "pype" }'), "did you mean 'pipe'"),
        (section('{ type = "pipe", diameter = 25, length = "1 m" }'), "diameter: '25' has no unit"),
        (section('{ type = "loss", diameter = "1 m", zeta = true }'), "zeta: True is not a number"),
        (section('{ type = "valve", diameter = "1 m" }'), "one of kvs, cv and kind"),
        (section('{ type = "valve", kvs = 4 }'), "'4 m3/h'"),
        (section('{ type = "tee", diameter = "1 m" }'), "run, branch"),
        ('[sections.a]\nfrom = "x"', "both 'from' and 'to'"),
        ('[sections.a]\nfrom = "x"\nto = "y"', "'x', which is not under"),
        ('[sections.a]\naccuracy.diametre = "1 mm"', "did you mean 'diameter'"),
        ('[sections.a]\npump.curve = [["0 L/s", "1 m"], ["1 L/s", "2 m"]]', "must fall"),
        ('[nodes.a]\npressure = "1 bar"\ndemand = "1 L/s"', "not both"),
        ('[fluid]\ndensity = "1 kg/L"', "viscosity is missing"),
        ("[fluid]\ntemperature = 20", "has no unit"),
        ('[fluid]\ntemperature = "200 degC"', "0 to 150 °C"),
        ('[fluid]\nname = "watr"', "did you mean 'water'"),
    ],
)
def test_a_mistake_is_refused_with_its_place(text, reason):
    with pytest.raises(InputError, match=reason):
        piping(text)
