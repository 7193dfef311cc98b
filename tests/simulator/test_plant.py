"""The plant and its sensors, against closed forms and the fluids library."""

import math

import fluids
import numpy as np
import pytest
from pytest import approx

from piperig.clock import VirtualClock
from piperig.errors import InputError
from piperig.simulator import Simulation
from piperig.units import DAY, YEAR
from tests.simulator.rigs import simulation_of

START = 1.8e9
WATER = {"density": "1000 kg/m3", "viscosity": "1 mPa s", "temperature": "20 degC"}
PIPE = {"type": "pipe", "diameter": "25 mm", "length": "5 m", "roughness": "0.045 mm"}
PUMP = {"shutoff": "200 kPa", "runout": "2 L/s", "lag": "3 s"}


@pytest.fixture
def clock():
    return VirtualClock(START)


@pytest.fixture
def rig(tmp_path, clock):
    def build(element=PIPE, section=None, channel=None, **truth):
        return simulation_of(
            tmp_path,
            clock,
            fluid=WATER,
            channels={"flow": {"unit": "L/s"}, "dp": channel or {"unit": "kPa"}},
            sections={"main": {"flow": "flow", "dp": "dp", "elements": [element]}},
            truth={"pump": PUMP, "sections": {"main": section or {}}, **truth},
        )

    return build


def darcy_weisbach(flow, diameter=0.025, roughness=45e-6):
    velocity = flow / (math.pi / 4 * diameter**2)
    re = 1e6 * velocity * diameter
    factor = 64 / re if re < 2000 else fluids.friction.Colebrook(re, roughness / diameter)
    return factor * 5 / diameter * 1000 * velocity**2 / 2


@pytest.mark.parametrize(("speed", "valve"), [(1, 1), (0.3, 1), (1, 0.2), (0.01, 1)])
def test_the_flow_settles_where_the_pump_meets_the_pipe(rig, clock, speed, valve):
    plant = rig().plant
    plant.set_speed(speed)
    plant.set_valve(valve)
    clock.sleep(3600)
    flow = plant.flow()
    assert plant.dp("main") == approx(darcy_weisbach(flow), rel=1e-6)
    head = 200e3 * (speed**2 - (flow / (valve * 2e-3)) ** 2)
    assert head == approx(darcy_weisbach(flow), rel=1e-3)


def test_the_lag_is_exact_however_often_it_is_looked_at(rig, clock):
    watched, alone = rig().plant, rig().plant
    full = watched.flow()
    for plant in (watched, alone):
        plant.set_speed(0)
    watched.volume()
    for _ in range(60):
        clock.sleep(0.1)
        watched.volume()
    assert watched.flow() == approx(full * math.exp(-2)) == alone.flow()
    assert watched.volume() == approx(full * 3 * (1 - math.exp(-2)))


def test_the_true_geometry_replaces_the_stated(rig):
    plant = rig(section={"roughness": "0.2 mm", "bore": "-2 %"}).plant
    assert plant.dp("main", 1e-3) == approx(darcy_weisbach(1e-3, 0.0245, 0.2e-3), rel=1e-6)
    assert plant.section("main").roughness == approx(0.2e-3)


def logistic(day):
    return 1 / (1 + math.exp((200 - day) / 45)) - 1 / (1 + math.exp(200 / 45))


@pytest.mark.parametrize(
    ("shape", "halfway"),
    [
        ("linear", 0.5),
        ("square-root", math.sqrt(0.5)),
        ("asymptotic", (1 - math.exp(-0.75)) / (1 - math.exp(-1.5))),
        ("accelerating", (math.exp(0.75) - 1) / (math.exp(1.5) - 1)),
        ("logistic", logistic(150) / logistic(300)),
    ],
)
def test_each_shape_of_fouling_reaches_its_rise_on_time(rig, clock, shape, halfway):
    plant = rig(section={"fouling": {"shape": shape, "rise": "15 %", "after": "300 d"}}).plant
    clock.sleep(150 * DAY)
    assert plant.dp("main", 1e-3) / darcy_weisbach(1e-3) - 1 == approx(0.15 * halfway, rel=1e-4)
    assert plant.crossing("main", 0.15) == approx(START + 300 * DAY, abs=2)


def test_a_deposit_narrows_and_roughens_but_never_blocks(rig, clock):
    fouling = {"thickness": "1 mm", "roughness": "0.1 mm", "after": "10 d", "induction": "5 d"}
    plant = rig(section={"fouling": fouling}).plant
    clock.sleep(5 * DAY)
    assert plant.dp("main", 1e-3) == approx(darcy_weisbach(1e-3), rel=1e-6)
    clock.sleep(5 * DAY)
    assert plant.dp("main", 1e-3) == approx(darcy_weisbach(1e-3, 0.023, 0.145e-3), rel=1e-6)
    clock.sleep(10 * YEAR)
    assert plant.flow() > 0


def test_a_cleaning_leaves_what_it_does_not_recover(rig, clock):
    fouling = {"rise": "10 %", "after": "100 d", "cleanings": ["100 d"], "recovery": "80 %"}
    plant = rig(section={"fouling": fouling}).plant
    clock.sleep(150 * DAY)
    assert plant.dp("main", 1e-3) / darcy_weisbach(1e-3) == approx(1.07)
    plant.clean()
    assert plant.dp("main", 1e-3) / darcy_weisbach(1e-3) == approx(1.03)
    assert plant.crossing("main", 0.1) == approx(START + 220 * DAY, abs=2)


def test_a_clean_pipe_never_crosses_a_limit(rig):
    assert rig().plant.crossing("main", 0.15) is None


def test_flow_and_temperature_follow_the_day_and_the_year(rig, clock):
    plant = rig(
        flow={"daily": "10 %"}, temperature={"mean": "15 degC", "seasonal": "10 degC"}
    ).plant
    mean = plant.flow()
    assert plant.temperature() == approx(298.15)
    clock.sleep(DAY / 4)
    assert plant.flow() == approx(1.1 * mean)
    clock.sleep(YEAR / 2 - DAY / 4)
    assert plant.temperature() == approx(278.15)


def series(sensor, clock, step, count=4000):
    return np.array([(clock.sleep(step), sensor())[1] for _ in range(count)])


def test_a_sensor_has_its_gain_zero_and_correlated_noise(rig, clock):
    errors = {"gain": "3 %", "zero": "200 Pa", "noise": [{"size": "1 %", "memory": "1 s"}]}
    simulation = rig(channels={"dp": errors})
    true = simulation.plant.dp("main")
    readings = series(simulation.sensors["dp"], clock, 0.5)
    assert readings.mean() == approx(1.03 * true + 200, rel=1e-3)
    assert readings.std() == approx(0.01 * true, rel=0.08)
    assert np.corrcoef(readings[1:], readings[:-1])[0, 1] == approx(math.exp(-0.5), abs=0.04)


def test_pulsation_is_the_same_for_every_instrument(rig, clock):
    simulation = rig(flow={"pulsation": "2 %"})
    flow = series(simulation.sensors["flow"], clock, 0.7)
    assert flow.std() / flow.mean() == approx(0.02, rel=0.08)
    assert simulation.sensors["dp"]() == approx(darcy_weisbach(flow[-1]), rel=1e-6)


def test_a_transmitter_saturates_as_namur_ne43_says(rig):
    loop = {"unit": "mA", "signal": ["4 mA", "20 mA"], "range": ["0 kPa", "1 kPa"]}
    assert rig(channel=loop).sensors["dp"]() == approx(20.5e-3)


def test_a_seed_decides_every_reading():
    def readings(seed):
        clock = VirtualClock(START)
        return series(
            Simulation("demo", clock, seed).sensors["dp_exchanger"], clock, 3600, 5
        ).tolist()

    assert readings(7) == readings(7) != readings(8)


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ({"pump": {"lagg": "1 s"}}, "truth.pump: 'lagg' is not a key here; did you mean 'lag'"),
        ({"pump": {"valve": "120 %"}}, "truth.pump.valve: this must be from 0 % to 100 %"),
        ({"channels": {"dpp": {}}}, "truth.channels: there is no channel 'dpp'; did you mean 'dp'"),
        ({"channels": {"dp": {"zero": "1 L/s"}}}, "truth.channels.dp: zero is not a pressure"),
        ({"sections": {"straight": {"fouling": {"after": "1 d"}}}}, "this deposit has no effect"),
        (
            {"sections": {"straight": {"roughness": "1 m"}}},
            "truth.sections.straight: the roughness",
        ),
        ({"temperature": {"seasonal": "60 K"}}, "truth.temperature: "),
        ({"faults": [{"kind": "lat"}]}, r"truth.faults\[1\].kind: .* did you mean 'late'"),
        ({"faults": [{"kind": "dead", "bus": "x"}]}, r"truth.faults\[1\]: there is no bus 'x'"),
    ],
)
def test_a_mistake_in_the_truth_is_named(truth, message):
    with pytest.raises(InputError, match=message), Simulation(changes={"truth": truth}):
        pass
