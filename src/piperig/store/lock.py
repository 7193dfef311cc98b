"""One logger to a database."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from piperig.errors import RigError


@contextmanager
def logger_lock(path: Path) -> Iterator[None]:
    try:
        with FileLock(f"{path.resolve()}.lock", blocking=False):
            yield
    except Timeout:
        raise RigError(f"{path} is in use by another logger.") from None
