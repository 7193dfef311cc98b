"""`piperig sweep`."""

from typing import Annotated

import typer

from piperig.cli.options import DatabaseOption, JsonOption, RigArgument
from piperig.cli.sweep_options import PlanFlags
from piperig.errors import InputError, RigError


def command(
    rig_path: RigArgument,
    database: DatabaseOption,
    flags: PlanFlags,
    resume: Annotated[
        bool, typer.Option("--resume", help="Take the steps that the last sweep has left.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Step the rig through its range, and store a point at each step once it is steady.

    However the sweep ends, the control output goes to its safe value. A rig with no control is
    set by hand, at a prompt.
    """
    from piperig.cli.operator import attending

    with attending() as operator:
        from piperig.acquisition.logger import Logger
        from piperig.acquisition.resuming import unfinished_sweep
        from piperig.acquisition.safety import StoppedError, UnsafeError
        from piperig.acquisition.sweep import check_plan, run_sweep
        from piperig.cli.show import print_chapters, print_json, warn
        from piperig.cli.sweep_progress import SweepProgress
        from piperig.report.sweep import sweep_chapter, sweep_json
        from piperig.rig.rig import load_rig

        rig = load_rig(rig_path)
        if resume and flags != PlanFlags():
            raise InputError("--resume follows the sweep's own plan; leave the other options out.")
        run, plan, done = (
            unfinished_sweep(database, rig) if resume else (None, flags.build(rig), [])
        )
        check_plan(rig, plan)
        with Logger(rig, database, kind="sweep", resume=run, details=plan.to_json()) as logger:
            progress = SweepProgress(operator, logger, len(done))
            try:
                state = run_sweep(
                    logger, plan, stop=operator.stop, progress=progress, ask=operator.ask, done=done
                )
            except RigError as error:
                if isinstance(error, UnsafeError):  # at once: closing the database may take time
                    operator.say("STOP THE PUMP BY HAND.", "bold white on red")
                if progress.points:
                    operator.say("The points so far are kept; go on with --resume.")
                raise
        operator.close()
        if as_json:
            result = {"database": str(database), "run": logger.run.id, **sweep_json(rig, state)}
            print_json(result | {"warnings": result["warnings"] + logger.warnings})
        else:
            count = len(state.points)
            title = f"{count} point{'s' * (count != 1)} in {database}, run {logger.run.id}"
            print_chapters(sweep_chapter(rig, state, title))
            warn(logger.warnings)
        if state.stopped:
            safe = ", with the output at its safe value" if rig.control else ""
            left = len(state.points) != len(plan.steps) or not plan.steps
            operator.say(f"Stopped{safe}.{' Go on with --resume.' if left else ''}")
            raise typer.Exit(StoppedError.exit_status)
