"""A terminal that is typed at, or closed, while other work goes on."""

import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_RETRY = 0.5  # seconds


def typed_lines() -> queue.SimpleQueue[str | None]:
    """The lines of standard input as they come, and then None."""
    lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def relay() -> None:
        try:
            for line in _lines_of(sys.stdin.fileno()):
                lines.put(line.decode(errors="replace").lstrip("\ufeff").strip())
        except (AttributeError, OSError, ValueError):
            return  # there is no standard input, which is the same as its end
        finally:
            lines.put(None)

    threading.Thread(target=relay, name="keyboard", daemon=True).start()
    return lines


def _lines_of(descriptor: int) -> Iterator[bytes]:
    # Unbuffered, as Python cannot exit while a thread is blocked in sys.stdin.
    with os.fdopen(descriptor, "rb", buffering=0, closefd=False) as keyboard:
        while True:
            try:
                yield from keyboard
                return
            except OSError:
                if not keyboard.isatty():
                    raise
                time.sleep(_RETRY)  # in the background, until `fg`


@contextmanager
def terminal_may_close(then: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Survive a closed terminal or pipe, or a full disk behind it: there is nowhere to say so."""
    try:
        yield
    except (OSError, SystemExit):  # rich exits on a broken pipe
        then()
