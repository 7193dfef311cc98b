"""A real logger's memory and cost per reading, early in a run and at ten times its length.

Linux only. The logger polls four channels over TCP as fast as it can.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import report

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.acquisition.tcp_device import TcpDevice, bus, counter

CHANNELS = 4
SHORT = 30_000  # polls; enough to fill the caches of pages and statements


def usage_at(polls, device, logger):
    """Polls so far, CPU seconds and resident MB."""
    while len(device.sent) < polls:
        assert logger.poll() is None, "the logger stopped"
        time.sleep(0.05)
    fields = Path(f"/proc/{logger.pid}/stat").read_text().rpartition(")")[2].split()
    cpu = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return len(device.sent), cpu, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def main(folder):
    with TcpDevice() as device:
        more = "".join(f'[channels.c{i}]\nsource = "dp.dp"\n' for i in range(1, CHANNELS))
        (folder / "rig.toml").write_text(bus("a", device) + counter("dp", "a", "max") + more)
        command = [sys.executable, "-m", "piperig", "log", "rig.toml", "--db", "rig.db"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, cwd=folder, **quiet) as logger:
            try:
                marks = [usage_at(n, device, logger) for n in (1, SHORT, 9 * SHORT, 10 * SHORT)]
            finally:
                logger.terminate()
    early, late = (
        (b[1] - a[1]) / (b[0] - a[0]) / CHANNELS * 1e6 for a, b in (marks[:2], marks[2:])
    )
    lengths = f"{SHORT * CHANNELS:,} and {10 * SHORT * CHANNELS:,} readings"
    small, large = marks[1][2], marks[3][2]
    report(f"Memory after {lengths}", f"{small:.1f}, {large:.1f} MB", "flat", large < 1.05 * small)
    report(
        "CPU time a reading, likewise", f"{early:.1f}, {late:.1f} µs", "flat", late < 1.2 * early
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
