"""How long `piperig --help` takes beside a bare typer program, and how long the demo takes."""

import statistics
import subprocess
import sys
import tempfile
import time

from measure import report

BARE = "import typer\ndef main(name: str): ...\ntyper.run(main)"
PIPERIG = [sys.executable, "-m", "piperig"]


def seconds(*command):
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    pairs = [
        (seconds(*PIPERIG, "--help"), seconds(sys.executable, "-c", BARE, "--help"))
        for _ in range(21)
    ]
    ours, bare = (statistics.median(times) for times in zip(*pairs, strict=True))
    figure = f"{ours / bare:.2f} × ({1e3 * ours:.0f} ms)"
    report("piperig --help over a bare typer program", figure, "≤ 1.5 ×", ours <= 1.5 * bare)
    with tempfile.TemporaryDirectory() as folder:
        demo = seconds(*PIPERIG, "demo", folder)
    report("piperig demo", f"{demo:.0f} s", "< 45 s", demo < 45)


if __name__ == "__main__":
    main()
