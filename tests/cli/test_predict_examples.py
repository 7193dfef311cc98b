"""The textbook's worked examples, run as their files tell a student to."""

import shlex

import pytest
from pytest import approx

from tests.conftest import ROOT

EXAMPLES = ROOT / "examples"


def commands(name):
    lines = (EXAMPLES / f"{name}.toml").read_text(encoding="utf-8").splitlines()
    return [shlex.split(line[1:])[1:] for line in lines if line.startswith("#     piperig predict")]


@pytest.fixture
def example(piperig, monkeypatch):
    monkeypatch.chdir(ROOT)
    return lambda name: [piperig(*command, "--json").json for command in commands(name)]


def test_three_elbows(example):
    (result,) = example("elbows")
    assert result["flow"] == approx(0.015708, rel=1e-5)
    assert result["dp"] == result["loss"] == approx(3000)
    assert result["head"] == approx(0.3059, abs=5e-5)
    assert result["warnings"] == []


def test_a_smooth_tube(example):
    laminar, blasius, colebrook = example("smooth-tube")
    (pipe,) = laminar["elements"]
    assert (pipe["re"], pipe["lambda"], laminar["dp"]) == approx((2000, 0.032, 640))
    assert pipe["regime"] == "laminar"
    assert blasius["elements"][0]["lambda"] == approx(0.02116, abs=5e-6)
    assert (blasius["dp"], colebrook["dp"]) == approx((264.5e3, 261.1e3), abs=50)


def test_a_sudden_expansion(example):
    (result,) = example("expansion")
    assert result["elements"][0]["zeta"] == approx(0.1914, abs=5e-5)
    assert result["outlet_pressure"] == approx(144_609, abs=0.5)
    assert result["dp"] == approx(-24_609, abs=0.5)


def test_parallel_mains(example):
    colebrook, equal = (
        [branch["flow"] for branch in result["elements"][0]["branches"]]
        for result in example("parallel-mains")
    )
    assert colebrook == approx([0.4, 0.2300], abs=5e-5)
    assert equal == approx([0.4, 0.2309], abs=5e-5)


def test_a_sprinkler(example):
    assert example("sprinkler")[0]["pump"]["input_power"] == approx(615.7, abs=0.05)


def test_a_condensate_line(example):
    (result,) = example("condensate")
    assert result["elements"][0]["loss"] == approx(241, abs=0.5)
    assert result["loss"] == approx(35.99e3, abs=5)
    assert result["c_s"] == approx(8.10e10, abs=0.005e10)


def test_a_pumped_line(example):
    (result,) = example("pumped-line")
    assert result["pump"]["head"] == approx(30 - 0.025 * (result["flow"] * 3600) ** 2)
    assert result["pump"]["head"] == approx(12 + result["head"])
    assert result["loss_range"][0] < result["loss"] < result["loss_range"][1]
    kilowatts = result["loss"] * result["flow"] / 0.62 / 1e3
    assert result["energy"]["yearly_cost"] == approx(kilowatts * 4000 * 0.25)


def test_a_siphon_warns_of_its_crest(example):
    (result,) = example("siphon")
    assert result["head"] == approx(4)
    (warning,) = result["warnings"]
    assert "'crest'" in warning
    assert "near the vapour pressure" in warning


def test_an_air_line_warns_and_then_chokes(example, piperig):
    (result,) = example("air-line")
    assert result["gas"]["process"] == "isothermal"
    assert "10 %" in result["warnings"][0]
    choked = piperig("predict", EXAMPLES / "air-line.toml", "--flow", "0.19 kg/s")
    assert choked.status == 2
    assert "chokes at element 3" in choked.err


def test_a_weir_and_a_tank(example):
    weir, tank = example("weir-and-tank")
    assert weir["flow"] == approx(0.0247, abs=5e-5)
    assert tank["emptying_time"] == approx(26.2 * 60, abs=3)


def test_two_loops_carry_the_flows_that_epanet_finds(example):
    (result,) = example("two-loops")
    epanet = [311.11, 82.88, 200.46, 20.96, 146.17, 54.5, 55.1, -1.06]
    assert [1e3 * each["flow"] for each in result["sections"].values()] == approx(epanet, abs=0.1)


@pytest.mark.parametrize("name", ["pumped-line", "siphon", "air-line", "two-loops"])
def test_each_kind_of_result_is_printed_and_drawn(name, piperig, monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)
    outcome = piperig(*commands(name)[0], "--plot", tmp_path / "figure.svg")
    assert outcome.status == 0
    assert "L/s" in outcome.out
    assert "Flow, L/s" in (tmp_path / "figure.svg").read_text(encoding="utf-8")
