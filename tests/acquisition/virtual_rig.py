"""The simulated bench on a virtual clock, so that a sweep of minutes takes a second."""

from contextlib import contextmanager

from piperig.acquisition.logger import Logger
from piperig.acquisition.sweep import run_sweep
from piperig.clock import VirtualClock
from piperig.simulator import Simulation

START = 1_800_000_000.0
BY_HAND = {"control": None, "instruments": {"dac": None}}
SLOWER = {"instruments": {"meter": {"rate": "4 Hz"}, "transducer": {"rate": "4 Hz"}}}


def merged(*tables):
    result = {}
    for table in tables:
        for key, value in table.items():
            both = isinstance(value, dict) and isinstance(result.get(key), dict)
            result[key] = merged(result[key], value) if both else value
    return result


def lag(seconds):
    return {"truth": {"pump": {"lag": f"{seconds} s"}}}


def errors(channel, **truth):
    return {"truth": {"channels": {channel: truth}}}


@contextmanager
def bench(*changes, name="bench", seed=1):
    clock = VirtualClock(START)
    with Simulation(name, clock, seed, changes=merged(SLOWER, *changes)) as simulation:
        simulation.clock = clock
        yield simulation


@contextmanager
def logging(simulation, path, kind="sweep", **options):
    with Logger(simulation.rig, path, kind=kind, clock=simulation.clock, **options) as logger:
        yield logger


def sweep(simulation, path, plan, **options):
    with logging(simulation, path, details=plan.to_json()) as logger:
        return run_sweep(logger, plan, **options)


def put_commands_on(clock, monkeypatch):
    """Make commands that are run in this process log by `clock`."""
    monkeypatch.setattr("piperig.acquisition.logger.Clock", lambda: clock)
