"""Opening a database: whose it is, how old it is, and what SQLite's failures mean to a user.

Only SQLite may open the file. On POSIX, closing any other handle to it would drop the locks of
every connection in this process.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlite_utils import Database

from piperig.errors import InputError, PiperigError, RigError
from piperig.store.columns import register_packing
from piperig.store.schema import APPLICATION_ID, MIGRATIONS

_LOCK_WAIT = 10.0  # seconds
_WAL_SIZE_KEPT = 8 << 20  # bytes; the log grows past this only while a long read holds it
_SMALLEST_PAGE = 512  # bytes
_UNWRITABLE = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM)


def is_database(path: Path) -> bool:
    """Whether `path` is an SQLite file, piperig's or not."""
    try:
        if not path.is_file() or path.stat().st_size < _SMALLEST_PAGE:
            return False
        with closing(_connect(path, "immutable=1")) as db:
            db.execute("PRAGMA user_version")
    except (sqlite3.Error, OSError) as error:
        return _code(error) == sqlite3.SQLITE_CORRUPT
    return True


def check_database(path: Path, *, create: bool) -> None:
    """Refuse a file that is missing, foreign or too new, without a lock or a byte written."""
    try:
        is_folder = path.is_dir()
    except OSError as error:
        raise InputError(
            f"{path} cannot be reached ({error.strerror}); check its name and the permissions."
        ) from error
    if is_folder:
        raise InputError(f"{path} is a folder; give the name of a database file.")
    if not path.exists():
        if not create:
            raise InputError(f"{path} does not exist; check the database's name.")
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist; create it first.")
        return
    if not path.is_file() or 0 < path.stat().st_size < _SMALLEST_PAGE:
        raise _foreign(path)
    try:
        with closing(_connect(path, "immutable=1")) as db:
            _version(db, path)
    except sqlite3.Error as error:
        # Without its write-ahead log, a sound file looks damaged in the midst of a checkpoint.
        if _code(error) != sqlite3.SQLITE_CORRUPT:
            raise explain(error, path) from error


def open_database(path: Path, *, write: bool, create: bool) -> Database:
    check_database(path, create=create)
    is_new = not path.exists()
    with explained(path):
        db = _connect(path, "mode=rwc" if create else "mode=rw") if write else _reader(path)
        try:
            if _version(db, path) == 0 and not create:
                raise InputError(f"{path} is empty; log or import something into it first.")
            _migrate(db, path)
            if write:
                db.execute("PRAGMA journal_mode = WAL")  # so that readers never block the logger
                db.execute("PRAGMA synchronous = NORMAL")
                db.execute(f"PRAGMA journal_size_limit = {_WAL_SIZE_KEPT}")
                db.execute("PRAGMA foreign_keys = ON")
            else:
                db.execute("PRAGMA query_only = ON")
        except BaseException:
            db.close()
            if is_new and not path.stat().st_size:  # the disk had no room for even the schema
                path.unlink()
            raise
    return db


@contextmanager
def transaction(db: Database, *, write: bool) -> Iterator[None]:
    """All or nothing, on one view of the file. An inner transaction is part of the outer."""
    if db.conn.in_transaction:
        yield
        return
    # A writer that takes the lock at once can wait for it; one that has read first cannot.
    db.conn.execute("BEGIN IMMEDIATE" if write else "BEGIN")
    try:
        yield
        db.conn.commit()
    finally:
        db.conn.rollback()


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's failures, but not our own mistakes, into sentences."""
    try:
        yield
    except (sqlite3.ProgrammingError, sqlite3.IntegrityError):
        raise
    except sqlite3.DatabaseError as error:
        raise explain(error, path) from error


def explain(error: sqlite3.Error, path: Path) -> PiperigError:
    code = _code(error)
    if code == sqlite3.SQLITE_NOTADB:
        return _foreign(path)
    if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR):
        return damaged(path, str(error))
    if code == sqlite3.SQLITE_FULL:
        return RigError(f"{path} cannot grow because the disk is full; free some space.")
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return RigError(
            f"{path} is locked by another program; save or discard that program's changes."
        )
    if code in _UNWRITABLE:
        return RigError(
            f"{path} cannot be used ({error}); check the permissions of the file and its folder."
        )
    return RigError(f"{path}: the disk failed ({error}); check that it is present and not full.")


def damaged(path: Path, sign: str) -> InputError:
    return InputError(
        f"{path} is damaged ({sign}); restore a backup, or salvage it with sqlite3's .recover."
    )


def _connect(path: Path, options: str) -> Database:
    # SQLite takes no host in a URI, so a Windows share goes in the path.
    location = path.resolve().as_uri().removeprefix("file://")
    connection = sqlite3.connect(
        f"file://{location if location.startswith('/') else '//' + location}?{options}",
        uri=True,
        timeout=_LOCK_WAIT,
        isolation_level=None,
        check_same_thread=False,
    )
    register_packing(connection)
    return Database(connection, execute_plugins=False, recursive_triggers=False)


def _reader(path: Path) -> Database:
    """A connection that works on a read-only medium too."""
    db = _connect(path, "mode=rw")  # only a connection that may write removes -wal and -shm
    try:
        db.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        db.close()
        if _code(error) not in (*_UNWRITABLE, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL):
            raise
        # SQLite cannot make its -shm file, so no logger is at work here. In exclusive mode it
        # keeps that index in memory, and still reads what a killed logger left in -wal.
        log = Path(f"{path.resolve()}-wal")
        if not (log.exists() and log.stat().st_size):
            return _connect(path, "immutable=1")
        db = _connect(path, f"mode=ro&vfs={'win32' if path.resolve().drive else 'unix'}-none")
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
    return db


def _version(db: Database, path: Path) -> int:
    """The schema's version, which is 0 for an empty file."""
    owner, version, objects = db.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if owner != APPLICATION_ID and (owner or version or objects):
        raise _foreign(path)
    if version > len(MIGRATIONS):
        raise InputError(
            f"{path} was written by a newer piperig (schema version {version}, and this one "
            f"knows up to {len(MIGRATIONS)}); upgrade piperig to open it."
        )
    return int(version)


def _migrate(db: Database, path: Path) -> None:
    while (version := _version(db, path)) < len(MIGRATIONS):
        with transaction(db, write=True):
            if _version(db, path) == version:  # or another process was quicker
                MIGRATIONS[version](db)
                db.execute(f"PRAGMA user_version = {version + 1}")


def _foreign(path: Path) -> InputError:
    return InputError(f"{path} is not a piperig database, and was left as it is; name another.")


def _code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
