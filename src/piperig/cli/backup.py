"""`piperig backup`."""

from pathlib import Path
from typing import Annotated

import typer

from piperig.cli.options import DatabaseArgument, JsonOption, OverwriteOption


def command(
    database: DatabaseArgument,
    target: Annotated[Path, typer.Argument(metavar="COPY", help="The file to write.")],
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Copy a database into one file, safely even while it is being logged to."""
    from piperig.cli.show import print_json, say
    from piperig.store.backup import back_up

    back_up(database, target, overwrite=overwrite)
    size = target.stat().st_size
    if as_json:
        print_json({"path": str(target), "bytes": size})
    else:
        say(f"Copied {database} to {target} ({size / 1e6:.2f} MB), and checked the copy.")
