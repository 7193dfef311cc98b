"""`piperig serve` as a real process."""

import re
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass

import httpx

PATIENCE = 120  # s; generous, for a busy machine


def eventually(condition):
    """The condition's first true result."""
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition was never met"
        time.sleep(0.05)
    return result


@dataclass
class Service:
    process: subprocess.Popen
    url: str
    client: httpx.Client

    def get(self, path, **query):
        return self.client.get(path, params=query).raise_for_status().json()

    def post(self, path, **body):
        return self.client.post(path, json=body).raise_for_status().json()

    def finished_experiment(self):
        eventually(lambda: not self.get("/api/status")["experiment"]["running"])
        return self.get("/api/status")["experiment"]


@contextmanager
def serving(*arguments, port=0, **options):
    command = [sys.executable, "-m", "piperig", "serve", *map(str, arguments), "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            url = re.search(r"http://\S+(?=/)", process.stdout.readline())[0]
            # A connection that is kept may be closed by the server just as it is used again.
            limits = httpx.Limits(max_keepalive_connections=0)
            client = httpx.Client(base_url=url, timeout=PATIENCE, limits=limits, trust_env=False)
            with client:
                yield Service(process, url, client)
        finally:
            process.terminate()
            process.wait(PATIENCE)


DAY = 86400.0
START = 1.7e9
MARKUP = '<img src=x onerror="document.title=1">'
FOULED_RIG = f"""
name = '{MARKUP}'
channels.flow.unit = "L/s"
channels.dp.unit = "kPa"
sections.cooler = {{ flow = "flow", dp = "dp", limit = "15 %" }}
"""
# Δp = 12 kPa·(Q in L/s)^1.75, to three digits, as a Czech spreadsheet saves it.
SPREADSHEET = "Průtok [l/s];tlak\r\n0,4;2,41\r\n0,7;6,43\r\n1;12\r\n1,4;21,6\r\n2;40,4\r\n".encode(
    "cp1250"
)
QUICK_BENCH = {"truth": {"pump": {"lag": "0.02 s"}}}
