import math

import fluids
import pytest
from pytest import approx

from piperig import hydraulics as h
from piperig.errors import InputError
from piperig.hydraulics.components import KV_PER_CV
from piperig.hydraulics.correlations import NAMED

LIQUID = h.ConstantFluid(1000.0, 1e-3)
FLOW = 2 * math.pi / 4 * 0.05**2  # 2 m/s in 50 mm, which is Re 100 000
SMOOTH = fluids.Colebrook(1e5, 0)


def row(element, flow=FLOW):
    return h.break_down(h.Line([element]), flow, LIQUID)[0]


@pytest.mark.parametrize(
    ("element", "zeta"),
    [
        (h.Bend(0.05, 0.1, math.pi / 3), fluids.bend_rounded(0.05, 60, rc=0.1, Re=1e5)),
        (h.Bend(0.05, 0.0), fluids.bend_miter(90)),
        (h.Entrance(0.05), fluids.entrance_sharp()),
        (h.Entrance(0.05, "rounded"), fluids.entrance_rounded(0.05, 0.005)),
        (h.Contraction(0.1, 0.05), fluids.contraction_sharp(0.1, 0.05)),
        (
            h.Contraction(0.1, 0.05, math.radians(20)),
            fluids.contraction_conical(0.1, 0.05, angle=20, Re=1e5),
        ),
        (
            h.Expansion(0.05, 0.1, math.radians(60)),
            fluids.diffuser_conical(0.05, 0.1, angle=60, Re=1e5),
        ),
        (
            h.Fitting(0.05, "gate valve", count=2),
            2 * fluids.Darby3K(Di=0.05, Re=1e5, name="Valve, Gate valve, standard, β = 1"),
        ),
        (
            h.Fitting(0.05, "butterfly valve"),
            fluids.Hooper2K(0.05 / 0.0254, 1e5, name="Valve, Butterfly,"),
        ),
    ],
)
def test_fittings_agree_with_fluids_and_say_so(element, zeta):
    assert row(element).zeta == approx(zeta, rel=1e-9)
    assert row(element).method.startswith("fluids")


@pytest.mark.parametrize(
    ("element", "zeta"),
    [
        (h.Entrance(0.05, textbook=True), 0.5),
        (h.Bend(0.05, 0.1, textbook=True), 0.22),
        (h.Fitting(0.05, "globe valve", textbook=True), 340 * SMOOTH),
        (h.Fitting(0.05, "piston meter"), 400 * SMOOTH),  # which fluids lacks
        (h.Contraction(0.1, 0.05, textbook=True), 0.37378),
        (h.Contraction(0.1, 0.05, math.radians(10), textbook=True), 1.33946 * SMOOTH),
        (h.Expansion(0.05, 0.1, math.radians(7), textbook=True), 0.08),
    ],
)
def test_the_textbook_method(element, zeta):
    assert row(element).zeta == approx(zeta, rel=1e-4)
    assert row(element).method.startswith("textbook")


@pytest.mark.parametrize("shape", NAMED)
def test_the_two_methods_are_of_one_size_for_every_named_fitting(shape):
    ratio = row(h.Fitting(0.05, shape)).zeta / row(h.Fitting(0.05, shape, textbook=True)).zeta
    assert 0.5 < ratio < 2.5


def test_in_reverse_a_fitting_is_its_opposite():
    assert row(h.Expansion(0.05, 0.1), -FLOW).loss == approx(-row(h.Contraction(0.1, 0.05)).loss)
    assert row(h.Entrance(0.05), -FLOW).zeta == approx(1)
    assert row(h.Exit(0.05), -FLOW).zeta == approx(0.57)


def test_a_valve_by_kvs_or_cv():
    assert row(h.Valve(0.05, 48.5 / 3600)).zeta == approx(0.001599 * 50**4 / 48.5**2, rel=2e-3)
    assert approx(fluids.Cv_to_Kv(1.0), rel=1e-6) == KV_PER_CV * 3600
    bare = h.Valve(0.05, 48.5 / 3600, without_test_pipe=True)
    assert row(h.Valve(0.05, 48.5 / 3600)).zeta - row(bare).zeta == approx(0.145, abs=0.002)


@pytest.mark.parametrize(
    ("duct", "constant"),
    [
        (h.RectangularDuct(0.01, 0.01, 1.0), 56.91),
        (h.RectangularDuct(0.01, 0.02, 1.0), 62.19),
        (h.RectangularDuct(10.0, 1e-3, 1.0), 96.0),
        (h.AnnularDuct(0.02, 0.01, 1.0), 95.25),
        (h.AnnularDuct(0.1, 0.09999, 1.0), 96.0),
    ],
)
@pytest.mark.parametrize("law", ["colebrook", "churchill", "laminar"])
def test_laminar_ducts_have_the_constants_of_shah_and_london(duct, constant, law):
    (result,) = h.break_down(h.Line([duct], law=law), 1e-7, LIQUID)
    assert result.friction_factor * result.re == approx(constant, rel=2e-4)


def test_a_turbulent_duct_is_a_pipe_of_its_hydraulic_diameter():
    result = row(h.RectangularDuct(0.1, 0.025, 4.0, 1e-4), 2.5 * 0.0025)
    assert result.zeta == approx(fluids.Colebrook(1e5, 1e-4 / 0.04) * 100)


@pytest.mark.parametrize("taps", ["corner", "flange", "D"])
@pytest.mark.parametrize("fluid", [LIQUID, h.Air(3e5)])
def test_an_orifice_plate_meters_as_fluids_does(taps, fluid):
    density, viscosity = fluid.density(293.15), fluid.viscosity(293.15)
    mass_flow = fluids.differential_pressure_meter_solver(
        D=0.1, D2=0.05, P1=3e5, P2=2.7e5, rho=density, mu=viscosity, taps=taps,
        k=1.4 if fluid.gas(293.15) else 1e20,
    )  # fmt: skip
    flows = h.OrificePlate(0.1, 0.05, taps=taps).flow([3e4, 0.0, -3e4], fluid)
    assert flows * density == approx([mass_flow, 0, -mass_flow], rel=1e-5)


def test_what_a_plate_and_a_venturi_lose():
    discharge = fluids.C_Reader_Harris_Gallagher(0.05, 0.025, 1000.0, 1e-3, 1000 * FLOW)
    zeta = fluids.discharge_coefficient_to_K(0.05, 0.025, discharge)
    assert row(h.OrificePlate(0.05, 0.025)).zeta == approx(zeta, rel=1e-5)
    venturi = h.Venturi(0.05, 0.025)
    dp = 2000 * 15 / 0.995**2
    assert venturi.flow(dp, LIQUID) == approx(FLOW)
    assert row(venturi).loss == approx(fluids.dP_venturi_tube(0.05, 0.025, dp, 0))


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: h.Pipe(-0.01, 1.0, name="riser"), "diameter of the pipe 'riser'"),
        (lambda: h.Pipe(0.01, math.nan), "length"),
        (lambda: h.Pipe(0.01, 1.0, 0.045), "fills its bore"),
        (lambda: h.Loss(0.01, -1.0), "zeta"),
        (lambda: h.Loss(0.01, 1.0, 0), "count"),
        (lambda: h.Expansion(0.04, 0.025), "expansion narrows"),
        (lambda: h.Contraction(0.025, 0.04), "contraction widens"),
        (lambda: h.AnnularDuct(0.02, 0.03, 1.0), "core"),
        (lambda: h.Bend(0.1, 0.01), "radius"),
        (lambda: h.Venturi(0.05, 0.06), "throat"),
        (lambda: h.Fitting(0.05, "gate vlave"), "did you mean 'gate valve'"),
    ],
)
def test_an_impossible_element_is_refused_by_name(make, reason):
    with pytest.raises(InputError, match=reason):
        make()
