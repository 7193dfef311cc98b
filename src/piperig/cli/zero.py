"""`piperig zero`."""

from typing import Annotated

import typer

from piperig.cli.options import DatabaseOption, JsonOption, RigArgument, quantity


def command(
    rig_path: RigArgument,
    database: DatabaseOption,
    channel: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A channel to zero; by default, each section's Δp."),
    ] = None,
    duration: Annotated[str, typer.Option(metavar="TIME", help="Average for so long.")] = "3s",
    still: Annotated[
        str | None,
        typer.Option(metavar="FLOW", help="The most that the flowmeter shows with no flow."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Measure the offset at no flow, and take it off all later readings in the database."""
    from piperig.acquisition.logger import Logger
    from piperig.acquisition.zero import take_zero, unchecked_flow, zeroed_channels
    from piperig.cli.operator import attending
    from piperig.cli.show import print_chapters, print_json
    from piperig.report.blocks import Chapter, Facts
    from piperig.report.sweep import zero_json, zero_text
    from piperig.rig.rig import load_rig
    from piperig.units import Kind

    rig = load_rig(rig_path)
    names = zeroed_channels(rig, channel or ())
    seconds = quantity("--duration", duration, Kind.TIME)
    most = None if still is None else quantity("--still", still, Kind.FLOW)
    with attending() as operator, Logger(rig, database, kind="zero") as logger:
        zeros = take_zero(
            logger,
            names,
            duration=seconds,
            still=most,
            stop=operator.stop,
            progress=operator.status,
            ask=operator.ask,
        )
    warnings = unchecked_flow(rig) + logger.warnings
    if as_json:
        offsets = {zero.channel: zero_json(zero) for zero in zeros}
        print_json({"run": logger.run.id, "zeros": offsets, "warnings": warnings})
    else:
        facts = Facts([(zero.channel, zero_text(rig, zero)) for zero in zeros])
        print_chapters(Chapter(f"Taken off all later readings in {database}", [facts], warnings))
