"""Each fault as it appears on the wire, and what the logger makes of it."""

import itertools
import math
import os
import sys
import time

import pytest
import serial
from pytest import approx

from piperig.acquisition.bus import Bus
from piperig.clock import VirtualClock
from piperig.errors import InputError, RigError
from piperig.records import Quality
from piperig.simulator import Simulation
from tests.simulator import fault_run
from tests.simulator.rigs import lone

# From Keller's manual.
REQUEST = bytes.fromhex("01 03 0002 0002 65CB")
REPLY = bytes.fromhex("01 03 04 3F75F07B E3DE")
PATIENCE, SILENCE = (
    30,
    0.05,
)  # seconds to wait for bytes that must come, and for those that must not

terminals = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


@pytest.fixture
def keller(tmp_path):
    with lone(tmp_path, "keller-series30") as simulation:
        simulation.force("it.pressure", 96070.07)
        yield simulation


def connect(simulation, baud=9600):
    return serial.serial_for_url(simulation.ports["line"], baud)


def exchange(port, count, request=REQUEST):
    """At least `count` bytes, and any that follow at once."""
    port.write(request)
    port.timeout = PATIENCE
    heard = port.read(count)
    port.timeout = SILENCE
    return heard + port.read(100)


def bits_apart(one, other):
    return (int.from_bytes(one) ^ int.from_bytes(other)).bit_count()


@pytest.mark.parametrize(
    ("kind", "count", "looks_right"),
    [
        ("damaged", 9, lambda heard: bits_apart(heard, REPLY) == 1),
        ("truncated", 1, lambda heard: REPLY[:-1].startswith(heard)),
        ("split", 9, lambda heard: heard == REPLY),
        ("stray-before", 10, lambda heard: heard.endswith(REPLY)),
        ("stray-after", 10, lambda heard: heard.startswith(REPLY)),
        ("echo", 17, lambda heard: heard == REQUEST + REPLY),
        ("lost", 0, lambda heard: not heard),
        ("dead", 0, lambda heard: not heard),
        ("foreign", 18, lambda heard: heard[:3] == b"\2\3\4" and heard[9:] == REPLY),
        ("wrong-function", 9, lambda heard: heard[:3] == b"\1\4\4"),
        ("wrong-count", 7, lambda heard: heard[:3] == b"\1\3\2" and len(heard) == 7),
        ("refused", 5, lambda heard: heard[:3] == b"\1\x83\6"),
        ("nan", 9, lambda heard: heard[3:7] == bytes.fromhex("7FC00000")),
    ],
)
def test_a_fault_shows_on_the_wire_as_often_as_it_is_told(keller, kind, count, looks_right):
    fault = keller.inject(kind, instrument="it", count=1)
    with connect(keller) as port:
        assert looks_right(exchange(port, count))
        assert exchange(port, 9) == REPLY
    assert fault.hits == 1


def test_a_late_reply_holds_up_the_one_behind_it(keller):
    keller.inject("late", delay="0.2 s", count=1)
    with connect(keller) as port:
        start = time.perf_counter()
        heard = exchange(port, 14, REQUEST + bytes.fromhex("01 03 0001 0002 95CB"))
    assert time.perf_counter() - start >= 0.2
    assert heard[:12] == REPLY + b"\1\x83\2"


def test_a_crowded_device_needs_its_pause(keller):
    with connect(keller) as port:
        assert exchange(port, 9) == REPLY
        fault = keller.inject("crowded", delay="1 h")
        assert exchange(port, 0) == b""
        keller.mend(fault)
        keller.inject("crowded", delay="1 ms")
        assert exchange(port, 9) == REPLY


def test_a_restarting_device_makes_noise_and_then_none(keller):
    keller.inject("restart", delay="1 h", count=1)
    with connect(keller) as port:
        assert not exchange(port, 4).isascii()
        assert exchange(port, 0) == b""


def test_pacing_takes_the_wires_time(tmp_path):
    truth = {"buses": {"line": {"paced": True}}}
    with lone(tmp_path, "keller-series30", truth=truth) as simulation, connect(simulation) as port:
        port.timeout, start = PATIENCE, time.perf_counter()
        for _ in range(10):
            port.write(REQUEST)
            assert len(port.read(9)) == 9
        assert time.perf_counter() - start >= (10 * 17 + 19 * 3.5) * 10 / 9600


@terminals
def test_a_device_is_deaf_at_the_wrong_speed_or_address(tmp_path):
    truth = {"buses": {"line": {"baud": 115200}}, "instruments": {"it": {"address": 1}}}
    with lone(tmp_path, "keller-series30", truth=truth, address=5) as simulation:
        assert "address = 5" in simulation.rig_text
        with connect(simulation, 115200) as port:
            assert len(exchange(port, 9)) == 9
            assert exchange(port, 0, bytes.fromhex("05 03 0002 0002 644F")) == b""
            port.baudrate = 9600
            assert exchange(port, 0) == b""


def test_faults_keep_to_their_schedule():
    clock = VirtualClock(1.8e9)
    fault = {
        "kind": "nan",
        "instrument": "meter",
        "start": "1 d",
        "duration": "1 h",
        "every": "1 d",
    }
    changes = {"truth": {"faults": [fault]}, "buses": {"rs485": {"timeout": "30 s"}}}
    with Simulation("bench", clock, changes=changes) as simulation:
        with Bus(simulation.rig, "rs485") as bus:
            failed = []
            for hour in range(50):
                failed += [hour] * (bus.read("meter", ["flow"])["flow"].quality != "good")
                clock.sleep(3600)
        assert failed == [24, 48]
        with pytest.raises(InputError, match="a whole port vanishes"):
            simulation.inject("vanished", instrument="meter")


@pytest.fixture
def bench():
    with Simulation(changes={"buses": {"rs485": {"timeout": "30 s"}}}) as simulation:
        simulation.force("transducer.pressure", 5000.0)
        yield simulation


@pytest.mark.parametrize("sockets", [False, True])
def test_the_logger_outlives_a_port_that_vanishes(sockets):
    changes = {"buses": {"rs485": {"timeout": "30 s"}}}
    with Simulation(changes=changes, sockets=sockets) as rig, Bus(rig.rig, "rs485") as bus:
        assert bus.read("meter", ["flow"])["flow"].quality is Quality.GOOD
        rig.inject("vanished")
        assert not os.path.lexists(rig.ports["rs485"])
        assert bus.read("meter", ["flow"])["flow"].quality is Quality.DISCONNECTED
        rig.mend()
        assert bus.read("meter", ["flow"])["flow"].quality is Quality.GOOD


def test_a_meter_that_repeats_its_last_value_is_not_believed(bench):
    with Bus(bench.rig, "rs485") as bus:
        assert bus.read("transducer", ["pressure"])["pressure"].value == approx(5000)
        bench.inject("status")
        bench.force("transducer.pressure", 7000.0)
        held = bus.read("transducer", ["pressure"])["pressure"]
    assert held.raw == approx(0.05)
    assert held.quality is not Quality.GOOD


@pytest.mark.parametrize("kind", ["stuck", "refused"])
def test_a_write_that_does_not_take_is_noticed(bench, kind):
    bench.inject(kind, instrument="dac")
    with Bus(bench.rig, "rs485") as bus, pytest.raises(RigError, match="ch1 was not set"):
        bus.write("dac", "ch1", 0.012)
    assert (bench.output("dac.ch1"), bench.plant.speed) == (approx(0.004), 0)


@pytest.mark.parametrize("kinds", [["wrong-ack"], ["echo", "dead"]])
def test_a_false_acknowledgement_is_not_believed(kinds):
    with Simulation(changes={"buses": {"rs485": {"timeout": "0.03 s"}}}) as simulation:
        for kind in kinds:
            simulation.inject(kind, instrument="dac")
        with Bus(simulation.rig, "rs485") as bus, pytest.raises(RigError, match="was not set"):
            bus.write("dac", "ch1", 0.012)


def test_a_confused_device_ignores_the_request_after_its_neighbours_silence(bench):
    bench.inject("dead", instrument="dac")
    bench.inject("confused", instrument="meter", delay="1 h")
    flow = bytes.fromhex("01 03 0BBA 0002 E7CA")
    with serial.serial_for_url(bench.ports["rs485"]) as port:
        assert len(exchange(port, 9, flow)) == 9
        assert exchange(port, 0, bytes.fromhex("09 03 0000 0001 8542")) == b""
        assert exchange(port, 0, flow) == b""


def test_an_infinite_reading_is_sent_as_one(bench):
    bench.force("transducer.pressure", math.inf)
    with Bus(bench.rig, "rs485") as bus:
        assert bus.read("transducer", ["pressure"])["pressure"].quality is Quality.OUT_OF_RANGE


def test_a_streamed_line_is_whole_or_not_good(tmp_path):
    kinds = ["damaged", "split", "stray-before", "stray-after", "foreign", "nan", "lost", "restart"]
    faults = [{"kind": kind, "chance": "5 %", "delay": "3 ms"} for kind in kinds]
    truth = {"faults": faults, "instruments": {"it": {"interval": "2 ms"}}}
    keys = {"columns": ["p [Pa]", "q [Pa]"], "rate": "max"}
    with lone(tmp_path, "stream", truth=truth, **keys) as simulation:
        simulation.force("it.p", itertools.count(10_000).__next__)
        simulation.force("it.q", itertools.count(50_000).__next__)
        with Bus(simulation.rig, "line") as bus:
            lines = [bus.read("it", ["p", "q"]) for _ in range(300)]
    good = [(x["p"].value, x["q"].value) for x in lines if x["p"].quality is Quality.GOOD]
    assert 150 < len(good) < 300
    assert all(q - p == 40_000 for p, q in good)
    assert good == sorted(set(good))


def test_no_wrong_value_is_marked_good_under_mixed_faults(tmp_path):
    timeout, latest = 0.1, 1.5
    faults = fault_run.mixed_faults(timeout, late={0.9: 1, 1.1: 1, latest: 1})
    found = fault_run.log_under_faults(tmp_path, 2000, timeout, faults)
    if found.wrong and found.stall > (2 - latest) * timeout / 2:
        pytest.skip("this computer stalled, and so made replies later than RTU can tell")
    assert (found.wrong, found.unstored) == ([], 0)
    assert all(found.qualities[link, "good"] > 20 for link in fault_run.LINKS)
    assert all(found.count(quality) for quality in ("timeout", "bad_frame", "device_fault"))


@terminals
def test_the_same_check_catches_a_client_that_takes_late_replies(tmp_path):
    faults = [{"kind": "late", "delay": "0.075 s", "chance": "30 %"}]
    assert fault_run.wrong_values_of_pymodbus(tmp_path, 20, 0.05, faults) > 0
