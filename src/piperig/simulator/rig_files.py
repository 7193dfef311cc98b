"""Writing a simulation's rig file without ever losing a file of the user's."""

import hashlib
from pathlib import Path

from piperig.errors import InputError
from piperig.files import check_writable, write_text
from piperig.rig.documents import RIG_KEY
from piperig.rig.rig import Rig
from piperig.rig.toml_file import read_text


def write_rig_files(rig: Rig, path: Path, *, overwrite: bool) -> None:
    """A rig file that a simulation wrote is replaced, unless it has been edited since."""
    overwrite = overwrite or _is_untouched(path)
    check_writable(path, overwrite=overwrite)
    copies = {path.parent / name: text for name, text in _own_files(rig).items()}
    for copy, text in copies.items():
        if copy.exists() and read_text(copy) != text:
            raise InputError(
                f"{copy} differs from the simulator's file of that name; use another folder."
            )
    for copy, text in copies.items():
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            write_text(copy, text)
    write_text(path, _heading(rig.texts[RIG_KEY]) + rig.texts[RIG_KEY], overwrite=overwrite)


def remove_rig_file(rig: Rig, path: Path) -> None:
    """Unless somebody has edited it, or another simulation has replaced it."""
    if _is_untouched(path) and read_text(path).endswith(rig.texts[RIG_KEY]):
        path.unlink()


def _is_untouched(path: Path) -> bool:
    """Whether a simulation wrote this file, and nobody has changed it."""
    try:
        heading, end, text = read_text(path).partition("\n")
    except InputError:  # absent, or not even text
        return False
    return heading + end == _heading(text)


def _heading(text: str) -> str:
    digest = hashlib.sha256(text.encode()).hexdigest()[:12]
    return f"# Written by a simulation ({digest}). Its ports last only while that runs.\n"


def _own_files(rig: Rig) -> dict[str, str]:
    """The drivers and calibrations that lie beside the simulator file, by their paths from it."""
    assert rig.folder
    names = {key.removeprefix("calibration:"): text for key, text in rig.texts.items()}
    del names[RIG_KEY]
    return {name: text for name, text in names.items() if (rig.folder / name).is_file()}
