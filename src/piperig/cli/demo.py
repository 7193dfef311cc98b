"""`piperig demo`."""

from pathlib import Path
from typing import Annotated

import typer

from piperig.cli.options import JsonOption, OverwriteOption


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="For rig.toml, rig.db and report.html.")
    ] = Path("demo"),
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run the whole job on a simulated rig: sweep, log months of fouling, fit and report."""
    from rich.progress import Progress, TaskID

    from piperig.cli.show import console, print_chapters, print_json, say
    from piperig.demo import FILES, checks_chapter, run_demo

    terminal = console(stderr=True)
    tasks: dict[str, TaskID] = {}
    with Progress(console=terminal, transient=True, disable=not terminal.is_terminal) as bars:

        def progress(stage: str, share: float) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=1.0)
                if bars.disable:
                    terminal.print(f"{stage}…")
            bars.update(tasks[stage], completed=share)

        checks = run_demo(folder, progress, overwrite=overwrite)
    files = [str(folder / name) for name in FILES]
    if as_json:
        print_json({"checks": [check.to_json() for check in checks], "files": files})
    else:
        print_chapters(checks_chapter(checks))
        say(f"Wrote {', '.join(files)}. Open the last in a browser.")
