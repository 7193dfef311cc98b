"""Small simulator files for the tests."""

import tomli_w

from piperig.simulator import Simulation


def simulation_of(folder, clock=None, **tables):
    path = folder / "simulator.toml"
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    return Simulation(path, clock)


def lone(folder, driver, bus=None, truth=None, **keys):
    """One instrument, called `it`, on a bus called `line`."""
    return simulation_of(
        folder,
        buses={"line": {"baud": 9600, "parity": "N", "timeout": "5 s", **(bus or {})}},
        instruments={"it": {"driver": driver, "bus": "line", **keys}},
        truth=truth or {},
    )
