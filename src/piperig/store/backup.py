"""Backing up a database that may be in use."""

from pathlib import Path

from piperig.errors import InputError
from piperig.files import check_writable, writing
from piperig.store.store import Store

_COMPANIONS = ("-wal", "-shm", "-journal", ".lock")


def back_up(source: Path, target: Path, *, overwrite: bool = False) -> None:
    """Copy `source` as it is at this moment. The target is replaced only by a sound copy."""
    with Store.open(source) as store:
        own = [Path(f"{source.resolve()}{suffix}") for suffix in ("", *_COMPANIONS)]
        if target.resolve() in own or (target.exists() and target.samefile(source)):
            raise InputError(f"{target} is the database itself, or part of it; name another file.")
        check_writable(target, overwrite=overwrite)
        # SQLite would apply the old file's write-ahead log to the new file, and ruin it.
        for companion in (Path(f"{target.resolve()}{suffix}") for suffix in _COMPANIONS):
            if companion.exists():
                raise InputError(
                    f"{target} is in use or was not closed, as {companion.name} lies beside it; "
                    "name another file."
                )
        with writing(target, overwrite=overwrite) as draft:
            store.copy_to(draft, shown_as=target)
