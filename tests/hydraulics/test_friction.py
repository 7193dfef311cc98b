import math
import warnings

import fluids
import numpy as np
import pytest
from pytest import approx

from piperig.errors import InputError
from piperig.hydraulics import LAWS, RangeWarning, chezy_law, friction_factor, regime
from piperig.hydraulics.friction import wall_zone

RE, E = (x.ravel() for x in np.meshgrid(np.geomspace(2, 1e9, 40), [0, 1e-6, 1e-4, 1e-2, 0.05]))
TURBULENT = RE > 4000


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        ("laminar", lambda re, e: fluids.friction_laminar(re)),
        ("blasius", lambda re, e: fluids.Blasius(re)),
        ("colebrook", fluids.Colebrook),
        ("altshul", fluids.Alshul_1952),
        ("churchill", fluids.Churchill_1977),
    ],
)
def test_laws_agree_with_fluids(law, reference):
    expected = [reference(re, e) for re, e in zip(RE.tolist(), E.tolist(), strict=True)]
    assert friction_factor(RE, E, law=law) == approx(expected, rel=1e-9)
    assert [friction_factor(re, e, law) for re, e in zip(RE, E, strict=True)] == approx(
        expected, rel=1e-9
    )


def test_the_implicit_laws_satisfy_their_own_equations():
    re, e = RE[TURBULENT & (E > 0)], E[TURBULENT & (E > 0)]
    root = np.sqrt(friction_factor(re, law="prandtl"))
    assert 1 / root == approx(2 * np.log10(re * root) - 0.8, rel=1e-12)
    root = np.sqrt(friction_factor(re, e, law="sand-grain"))
    sand = e * np.exp(-31.1 / (re * e * root))
    assert 1 / root == approx(-2 * np.log10(2.51 / (re * root) + sand / 3.7), rel=1e-12)


def test_the_fully_rough_laws():
    assert friction_factor(1e7, 0.01, law="nikuradse") == approx(5.138**-2)
    assert chezy_law(60)(1e6) == approx(8 * 9.80665 / 3600)


@pytest.mark.parametrize(
    ("e", "re"), [(1e-4, 1.82e7), (1e-3, 1.42e6), (5e-3, 2.28e5), (0.01, 1.02e5), (0.04, 1.95e4)]
)
def test_fully_rough_flow_starts_where_the_textbook_says(e, re):
    assert [wall_zone(x, e) for x in (39 / e, 0.98 * re, 1.02 * re)] == [
        "smooth",
        "mixed",
        "fully rough",
    ]


def test_the_default_is_laminar_then_colebrook_without_a_step():
    assert friction_factor([100, 2320, 4000], 1e-3) == approx(
        [0.64, 64 / 2320, fluids.Colebrook(4000, 1e-3)]
    )
    re = np.geomspace(2000, 5000, 4000)
    assert np.abs(np.diff(np.log(friction_factor(re, 0.05)))).max() < 1e-3


def test_a_long_array_is_solved_like_its_parts():
    re = np.geomspace(4e3, 1e8, 40_000).reshape(2, -1)
    whole = friction_factor(re, [[0.0], [1e-3]])
    expected = [fluids.Colebrook(x, 1e-3) for x in re[1, ::997].tolist()]
    assert whole[1, ::997] == approx(expected, rel=1e-9)


@pytest.mark.parametrize("law", [None, *LAWS])
def test_rest_reverse_and_missing_values_raise_no_warning(law):
    with warnings.catch_warnings(action="error"):
        at_rest, reverse, forward, _ = friction_factor([0, -1e5, 1e5, math.nan], 1e-3, law)
    assert at_rest == math.inf
    assert reverse == forward
    assert isinstance(friction_factor(1e5, 1e-3, law), float)


@pytest.mark.parametrize(
    ("law", "re", "e", "reason"),
    [
        ("laminar", 3000, 0, "up to Re 2320"),
        ("blasius", 2e5, 0, "up to Re 80000"),
        ("prandtl", 1e6, 1e-3, "smooth wall"),
        ("colebrook", 1000, 0, "from Re 4000"),
        ("churchill", 1e5, 0.1, "k/D = 0.05"),
        ("nikuradse", 1e5, 1e-4, "fully rough"),
    ],
)
def test_calling_a_law_outside_its_range_warns(law, re, e, reason):
    with pytest.warns(RangeWarning, match=reason):
        LAWS[law](re, e)
    assert not LAWS[law].covers(re, e)


def test_a_law_within_its_range_is_silent():
    with warnings.catch_warnings(action="error"):
        assert LAWS["blasius"](5e4) == approx(0.02116, rel=1e-4)


def test_regimes():
    assert list(regime([2319, 2320, -3999, 4000])) == ["laminar", *["transition"] * 2, "turbulent"]
    assert regime(100) == "laminar"


def test_a_misspelt_law_gets_the_nearest_name():
    with pytest.raises(InputError, match="did you mean 'blasius'"):
        friction_factor(1e4, law="blazius")
