"""`log`, and the commands that work on its file meanwhile."""

import json
import os
import re
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

import pytest

from tests.acquisition.tcp_device import TcpDevice, bus, counter

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture
def device(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with TcpDevice() as device:
        text = bus("a", device) + counter("dp", "a") + '[sections.straight]\ndp = "dp"\n'
        (tmp_path / "rig.toml").write_text(text)
        yield device


def query(sql, path="rig.db"):
    with closing(sqlite3.connect(path, timeout=60)) as client:
        return client.execute(sql).fetchall()


def files():
    return sorted(path.name for path in Path().iterdir())


def until(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def logging(device, **streams):
    command = [sys.executable, "-m", "piperig", "log", "rig.toml", "--db", "rig.db", "--json"]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    with subprocess.Popen(command, text=True, **streams) as process:
        try:
            until(lambda: device.sent and query("SELECT 1 FROM readings"), process)
            yield process
        finally:
            process.kill()


def test_log_stops_after_its_duration_and_sums_up(piperig, device):
    result = piperig("log", "rig.toml", "--db", "rig.db", "--duration", "0.3s", "--json").json
    assert result["readings"] == len(device.sent) == query("SELECT count(*) FROM readings")[0][0]
    assert result["ended"] - result["started"] >= 0.3
    assert files() == ["rig.db", "rig.toml"]
    assert "as run 2" in piperig("log", "rig.toml", "--db", "rig.db", "--duration", "0.1s").out


@pytest.mark.parametrize(
    ("arguments", "status", "named"),
    [
        (["--db", "rig.db", "--duration", "10"], 2, "--duration: '10' has no unit"),
        (["--db", "rig.toml"], 2, "rig.toml is not a piperig database"),
        (["--db", "absent/rig.db"], 2, "the folder absent does not exist"),
        (["--db", "rig.db"], 1, "cannot be reached"),
    ],
)
def test_log_refuses_in_a_sentence_and_leaves_no_file(piperig, device, arguments, status, named):
    device.stop()
    outcome = piperig("log", "rig.toml", *arguments)
    assert (outcome.status, outcome.out) == (status, "")
    assert named in outcome.err
    assert files() == ["rig.toml"]


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_ends_the_run_with_every_reading(device, name):
    with logging(device) as process:
        process.send_signal(getattr(signal, name))
        out, err = process.communicate(timeout=60)
    assert process.returncode == 0, err
    assert json.loads(out)["readings"] == len(device.sent)
    assert query("SELECT count(*) FROM readings, runs WHERE ended") == [(len(device.sent),)]


@posix
def test_a_terminal_shows_live_values_and_may_hang_up(device):
    terminal, line = os.openpty()
    hang_up = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # in case the tests run under nohup
    try:
        with logging(device, stderr=line, stdout=line, env=os.environ | {"TERM": "xterm"}) as log:
            os.close(line)
            screen = b""
            while b"kPa" not in screen or b"good" not in screen:
                screen += os.read(terminal, 4096)
            os.close(terminal)
            log.send_signal(signal.SIGHUP)
            assert log.wait(60) == 0
    finally:
        signal.signal(signal.SIGHUP, hang_up)
    assert query("SELECT count(*) FROM readings, runs WHERE ended") == [(len(device.sent),)]


def test_the_file_can_be_used_while_logging_and_after_a_kill(piperig, device):
    with logging(device) as process:
        second = piperig("log", "rig.toml", "--db", "rig.db", "--duration", "1s")
        assert second.status == 1
        assert "rig.db is in use by another logger (run 1" in second.err
        assert piperig("note", "rig.db", "valve opened").status == 0
        assert piperig("backup", "rig.db", "copy.db").status == 0
        [(copied,)] = query("SELECT count(*) FROM readings", "copy.db")
        until(lambda: query("SELECT count(*) FROM readings")[0][0] > copied, process)
    assert query("PRAGMA integrity_check") == [("ok",)]
    numbers = [raw for (raw,) in query("SELECT raw FROM readings ORDER BY time")]
    assert numbers == list(range(1, len(numbers) + 1)) and len(numbers) > copied > 0
    assert "not ended" in piperig("runs", "rig.db").out
    assert "valve opened" in piperig("runs", "copy.db").out
    assert piperig("log", "rig.toml", "--db", "rig.db", "--duration", "0.1s").status == 0


@pytest.fixture
def logged(piperig, device):
    return piperig("log", "rig.toml", "--db", "rig.db", "--duration", "0.1s", "--json").json


def test_runs_lists_runs_and_shows_one(piperig, logged):
    (run,) = piperig("runs", "rig.db", "--json").json["runs"]
    assert (run["uuid"], run["readings"], run["bad"]) == (logged["uuid"], logged["readings"], 0)
    assert logged["uuid"] in piperig("runs", "rig.db", "--run", "1").out
    assert "has no run '2'" in piperig("runs", "rig.db", "--run", "2").err


def test_a_cleaning_can_be_noted_afterwards_for_one_section(piperig, logged):
    piperig("note", "rig.db", "[red]\x1b[2J=1+1", "--at", "2 h ago")
    piperig("note", "rig.db", "--cleaning", "--section", "straight", "--at", "2024-03-01T14:30+01")
    cleaning, note = piperig("runs", "rig.db", "--json").json["notes"]
    assert cleaning["time"] == datetime(2024, 3, 1, 13, 30, tzinfo=UTC).timestamp()
    assert (cleaning["cleaning"], cleaning["section"]) == (True, "straight")
    assert note["time"] == pytest.approx(time.time() - 7200, abs=600)
    assert "[red]\N{REPLACEMENT CHARACTER}[2J=1+1" in piperig("runs", "rig.db").out


def test_a_bad_note_is_refused(piperig, logged):
    for arguments, named in [
        ([], "is empty"),
        (["x", "--section", "strait"], "did you mean 'straight'"),
        (["x", "--at", "1/3/2026"], "--at: '1/3/2026' is not a time"),
        (["x", "--at", "2999-01-01"], "in the future"),
    ]:
        outcome = piperig("note", "rig.db", *arguments)
        assert outcome.status == 2 and named in outcome.err
    assert query("SELECT * FROM notes") == []


def test_the_manuals_queries_run(logged):
    page = (Path(__file__).parents[2] / "docs" / "database.md").read_text(encoding="utf-8")
    recent, hourly = re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
    assert len(query(recent)) == logged["readings"]
    assert query(hourly)[0][1] >= 1000
