import math

import fluids
import pytest
from pytest import approx

from piperig import hydraulics as h
from piperig.errors import InputError

AIR = h.Air(5e5)
DENSITY, SOUND = 5e5 / (287.05 * 293.15), math.sqrt(1.4 * 287.05 * 293.15)
AREA = math.pi / 4 * 0.02**2


def tube(zeta):
    return h.Line([h.Pipe(0.02, zeta, law=h.constant_law(0.02), name="tube")])


def test_fanno_flow_matches_the_gas_tables():
    assert h.fanno_length(0.5) == approx(1.0691, abs=1e-4)
    # From Mach 0.3 (λL*/D 5.2993, p/p* 3.6191, p₀/p₀* 2.0351) to 0.5 (1.0691, 2.1381, 1.3398).
    result = h.solve_gas(tube(5.2993 - 1.0691), AIR, flow=0.3 * SOUND * AREA)
    assert result.process == "adiabatic"
    assert result.highest_mach == approx(0.5, rel=1e-4)
    assert result.dp == approx(5e5 * (1 - 2.1381 / 3.6191), rel=2e-4)
    assert result.loss == approx(5e5 / 0.93947 * (1 - 1.3398 / 2.0351), rel=2e-4)


def test_a_long_line_matches_the_isothermal_equation_of_fluids():
    mass_flow = fluids.isothermal_gas(DENSITY, 0.02, P1=5e5, P2=2e5, L=100.0, D=0.02)
    result = h.solve_gas(tube(100.0), AIR, dp=3e5)
    assert result.process == "isothermal"
    assert result.flow * DENSITY == approx(mass_flow, rel=1e-5)


@pytest.mark.parametrize("process", ["isothermal", "adiabatic"])
def test_a_slow_gas_is_as_at_constant_density(process):
    branches = [[h.Pipe(0.02, 3.0)], [h.Pipe(0.01, 1.0)]]
    line = h.Line(
        [
            h.Entrance(0.02),
            h.Pipe(0.02, 5.0, rise=2.0),
            h.Parallel(branches),
            h.Valve(0.02, 2e-3),
            h.Expansion(0.02, 0.03),
        ]
    )
    result = h.solve_gas(line, AIR, flow=2 * AREA, process=process)
    assert result.dp == approx(line.dp(2 * AREA, AIR), rel=2e-3)
    assert result.loss == approx(line.loss(2 * AREA, AIR), rel=2e-3)


def test_a_choked_line_is_refused_with_its_element_and_its_limit():
    limit = f"{0.5 * SOUND * AREA * 1e3:.1f}"
    assert h.solve_gas(tube(1.069), AIR, flow=0.5 * SOUND * AREA).highest_mach > 0.99
    with pytest.raises(InputError, match=f"chokes at element 1, the pipe 'tube'.* {limit}"):
        h.solve_gas(tube(1.0691), AIR, flow=0.51 * SOUND * AREA)
    with pytest.raises(InputError, match="chokes"):
        h.solve_gas(tube(1.0691), AIR, dp=4e5)
