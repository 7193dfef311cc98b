"""Kill a real logger at random moments: `python benchmarks/store_kills.py [KILLS]`.

The device numbers its replies and notes when it sent each, so what is missing from the file is
known exactly. One kill in five falls while the logger opens the file, and one in five about when it
synchronises the file to the disk. It takes about 2 s a kill, and needs POSIX.
"""

import multiprocessing
import os
import random
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from measure import report

from piperig.acquisition.recorder import SYNC_INTERVAL
from piperig.cli.app import main as piperig
from piperig.store import Store

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.acquisition.tcp_device import TcpDevice, bus, counter

# Each logger is a process of its own, forked from one that has made the slow imports.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(["pint", "piperig.cli.app", "piperig.cli.live"])


def log(folder):
    with Path(os.devnull).open("w") as sys.stderr:
        piperig(["log", str(folder / "rig.toml"), "--db", str(folder / "rig.db")])


def kill_once(folder, device, chance):
    """Returns the numbers of the replies that were sent, and the time of the kill."""
    before, connections = len(device.sent), len(device.connections)
    logger = PROCESSES.Process(target=log, args=[folder], daemon=True)
    logger.start()
    while len(device.connections) == connections:  # it opens the file next
        assert logger.is_alive(), "the logger could not start"
        time.sleep(0.001)
    spans = [(0, 0.03), (0, 1), (0, 1), (0, 1), (SYNC_INTERVAL, SYNC_INTERVAL + 0.2)]
    time.sleep(chance.uniform(*chance.choice(spans)))
    killed = time.time()
    logger.kill()
    logger.join()
    time.sleep(0.05)
    return list(range(before + 1, len(device.sent) + 1)), killed


def stored_since(path, first):
    """The numbers in the file, once it has been found sound, rollups and all."""
    with closing(sqlite3.connect(path)) as client:
        assert client.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        if not client.execute("SELECT 1 FROM sqlite_master").fetchall():
            return []  # killed while it was making the file
        numbers = [raw for (raw,) in client.execute("SELECT raw FROM readings ORDER BY time")]
    with Store.open(path) as store:
        assert store.means("dp", 3600).total.sum() == 1000 * sum(numbers)
    return [number for number in numbers if number >= first]


def main(folder, kills):
    chance, losses = random.Random(1), []
    with TcpDevice() as device:
        (folder / "rig.toml").write_text(bus("a", device) + counter("dp", "a", "200 Hz"))
        for _ in range(kills):
            sent, killed = kill_once(folder, device, chance)
            stored = stored_since(folder / "rig.db", sent[0] if sent else np.inf)
            assert stored == sent[: len(stored)], "a reading is missing from the middle"
            lost = sent[len(stored) :]
            losses.append(max(killed - device.sent[lost[0] - 1], 0) if lost else 0.0)
    report("Files sound after kill -9 at 200 Hz", f"{len(losses)} of {kills}", "all", True)
    report("Most that was lost", f"{max(losses):.3f} s", "0.25 s", max(losses) <= 0.25)
    report("Median", f"{np.median(losses):.3f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), int(sys.argv[1]) if sys.argv[1:] else 100)
