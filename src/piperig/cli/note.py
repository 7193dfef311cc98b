"""`piperig note`."""

import time
from dataclasses import asdict
from typing import Annotated

import typer

from piperig.cli.options import DatabaseArgument, JsonOption
from piperig.errors import InputError


def command(
    database: DatabaseArgument,
    text: Annotated[str, typer.Argument(metavar="TEXT", help="What happened.")] = "",
    cleaning: Annotated[
        bool, typer.Option("--cleaning", help="It was a cleaning: a new fouling cycle begins.")
    ] = False,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="When, if not now: '2026-03-01 14:30' or '3 h ago'."),
    ] = None,
    section: Annotated[
        str | None, typer.Option(metavar="NAME", help="The one section that it concerns.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Add a note or a cleaning to a database, even while it is being logged to."""
    from piperig.analysis.notes import add_note, parse_past_time
    from piperig.cli.show import print_json, say
    from piperig.report.runs import format_time
    from piperig.store import Note, Store

    try:
        when = time.time() if at is None else parse_past_time(at, time.time())
    except InputError as error:
        raise InputError(f"--at: {error}") from error
    note = Note(when, text, cleaning, section)
    with Store.open(database, write=True) as store:
        add_note(store, note)
    if as_json:
        print_json(asdict(note))
    else:
        of = f" for section {section}" if section else ""
        say(f"Added a {'cleaning' if cleaning else 'note'}{of} at {format_time(when)}.")
