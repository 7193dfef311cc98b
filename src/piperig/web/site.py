"""The web process, seen from the logging process.

They are separate so that no request can take the logger's interpreter lock, its memory or its life.
"""

import multiprocessing
import os
import signal
import socket
import threading
import traceback
from collections.abc import Mapping
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, Self

from piperig.errors import PiperigError, RigError
from piperig.web.access import Access

if TYPE_CHECKING:
    from piperig.web.desk import Desk
    from piperig.web.messages import Command

_SNAPSHOT_INTERVAL = 0.1  # s
_PATIENCE = 3.0  # s for the web process to end by itself


@dataclass(frozen=True)
class Settings:
    database: Path
    access: Access
    rig_texts: Mapping[str, str] | None = None  # None: the database is served alone
    rig_place: str = ""


def listen(address: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        return socket.create_server((address, port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise RigError(
            f"cannot listen on {address}, port {port} ({cause}); choose another --port or --host."
        ) from error


class Site:
    """A context manager that keeps a web process answering on `listener`."""

    def __init__(self, settings: Settings, listener: socket.socket, desk: "Desk | None") -> None:
        self._settings, self._listener, self._desk = settings, listener, desk
        self._sending = threading.Lock()

    def __enter__(self) -> Self:
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        self._process.join(_PATIENCE)
        self._process.kill()
        self._process.join()

    def revive(self) -> bool:
        """Start the web process again if it has died, and say whether it had."""
        died = not self._process.is_alive()
        if died:
            self._start()
        return died

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")  # forking would copy open ports and locks
        ours, theirs = context.Pipe()
        arguments = (self._settings, self._listener, theirs)
        self._process = context.Process(target=_web_process, args=arguments, name="piperig web")
        self._process.start()
        theirs.close()
        self._pipe = ours  # the web process ends when this closes, even after kill -9
        if self._desk:
            for work in (self._publish, self._answer):
                threading.Thread(target=work, args=[self._desk, ours], daemon=True).start()

    def _publish(self, desk: "Desk", pipe: Connection) -> None:
        pause = threading.Event()
        while self._send(pipe, desk.snapshot()):
            pause.wait(_SNAPSHOT_INTERVAL)

    def _answer(self, desk: "Desk", pipe: Connection) -> None:
        from piperig.web.messages import Reply

        while True:
            try:
                command = pipe.recv()
            except (EOFError, OSError):
                return  # the web process has gone, which `revive` deals with
            reply = Reply(_outcome(desk, command))
            self._send(pipe, desk.snapshot())  # so that the page never shows the state before it
            self._send(pipe, reply)

    def _send(self, pipe: Connection, message: object) -> bool:
        with self._sending:
            try:
                pipe.send(message)
            except OSError:
                return False  # likewise
        return True


def _outcome(desk: "Desk", command: "Command") -> str | PiperigError:
    try:
        return desk.obey(command)
    except PiperigError as error:
        return error
    except Exception:  # noqa: BLE001 (this thread must live to hear the next Stop)
        traceback.print_exc()
        return RigError("The command failed; the service's terminal shows why.")


def give_way() -> None:
    """Put this process behind its parent, for the processor and for memory."""
    if hasattr(os, "nice"):
        os.nice(7)
    score = Path("/proc/self/oom_score_adj")
    if os.access(score, os.W_OK):
        score.write_text(str(min(int(score.read_text()) + 400, 1000)))


def _web_process(settings: Settings, listener: socket.socket, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches all; the logger ends us in order
    os.environ.update(OPENBLAS_NUM_THREADS="1", POLARS_MAX_THREADS="1")
    from piperig.web.app import serve

    give_way()
    serve(settings, listener, pipe)
