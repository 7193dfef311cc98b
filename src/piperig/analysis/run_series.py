"""A section's history from a database: every run that logged it, as one series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from piperig.analysis.loaded import Loaded, Provenance
from piperig.analysis.selection import Selection
from piperig.digits import format_duration
from piperig.errors import InputError
from piperig.fitting.align import GAP, Samples, align
from piperig.records import Array, Points, Series
from piperig.store import Run
from piperig.store.traces import zoom_step
from piperig.units import DAY

_MOST_READINGS = 60_000  # beyond this, means come from the store's rollups
_NOT_MEASURING = ("zero", "calibrate")


def run_series(selection: Selection) -> Loaded[Series]:
    """Time counts from the first reading of any of the runs, a sweep's included."""
    if selection.options.calibrations:
        raise InputError(
            "--calibration applies to operating points, not to a history that may span several "
            "calibrations; leave it out."
        )
    runs = section_runs(selection)
    store, channels = selection.store, [name for name in selection.channels.values() if name]
    tallies = store.tallies(runs)
    start = min(tallies[name].first for name in channels if name in tallies)
    logs = [run for run in runs if not _is_sweep(selection, run)]
    if logs:
        series, provenance = _logged(selection, logs)
    else:
        series, provenance = _swept(selection, runs)
    cleanings = tuple(
        note.time - start
        for note in store.notes()
        if note.cleaning and note.section in (None, selection.section)
    )
    if selection.options.run:
        cleanings = tuple(when for when in cleanings if when <= tallies[selection.dp].last - start)
    steps = [
        event.text for run in runs for event in store.events(run) if event.kind == "clock_step"
    ]
    provenance = replace(
        provenance,
        name=_name(selection, runs),
        used=[
            *((role, f"channel {name}") for role, name in selection.channels.items() if name),
            *provenance.used,
        ],
        units=selection.units,
        warnings=[*provenance.warnings, *steps],
    )
    series = replace(series, time=series.time - start, start=start, cleanings=cleanings)
    return Loaded(series, selection.setup, provenance)


def run_sweeps(selection: Selection) -> list[tuple[float, Points]]:
    """The settled points of each of the section's sweeps, with its Unix time."""
    sweeps = []
    for run in section_runs(selection):
        if _is_sweep(selection, run) and (points := _point_means(selection, [run])).time.size:
            assert points.flow is not None  # or it would not be a sweep
            numbers = np.arange(points.time.size)
            sweeps.append(
                (float(points.time[0]), Points(points.flow, points.dp, numbers, points.temperature))
            )
    return sweeps


def section_runs(selection: Selection) -> list[Run]:
    """The run that was asked for, or else all that have the section's channels."""
    store, needed = selection.store, {selection.dp, selection.flow} - {None}
    candidates = [selection.run] if selection.options.run else store.runs()
    runs = [
        run
        for run in candidates
        if (selection.options.run or run.kind not in _NOT_MEASURING)
        and needed <= set(store.channels(run))
    ]
    if not runs:
        raise InputError(f"{selection.name} has no readings of Δp and flow; log some first.")
    return runs


def _is_sweep(selection: Selection, run: Run) -> bool:
    return run.kind == "sweep" and selection.flow is not None


def _name(selection: Selection, runs: Sequence[Run]) -> str:
    numbers = [run.id for run in runs]
    which = ", ".join(map(str, numbers))
    if len(numbers) > 6:
        which = f"{min(numbers)} to {max(numbers)}"
    section = f", section {selection.section}" if selection.section else ""
    return f"{selection.store.path}, run{'s' * (len(runs) > 1)} {which}{section}"


def _logged(selection: Selection, runs: Sequence[Run]) -> tuple[Series, Provenance]:
    store, tallies = selection.store, selection.store.tallies(runs)
    names = [name for name in selection.channels.values() if name and name in tallies]
    step = None
    if max(tallies[name].good for name in names) > _MOST_READINGS:
        # Only the time that was logged counts: two busy days a year apart keep their detail.
        spans = (store.tallies([run])[selection.dp] for run in runs)
        step = zoom_step(max(sum(span.last - span.first for span in spans), 1.0), _MOST_READINGS)
    samples = {name: _samples(selection, name, runs, step) for name in names}
    for name in (selection.dp, selection.flow):
        if name and not samples[name].time.size:
            raise InputError(
                f"{selection.name}: the channel '{name}' has no good reading; "
                "see why with 'piperig runs', and log again."
            )
    time, dp, flow = *samples[selection.dp], None
    if selection.flow:
        time, flow, dp = align(samples[selection.flow], samples[selection.dp])
    temperature, warnings = _temperature(samples.get(selection.temperature or ""), time)
    skipped = [
        (f"{count} readings of {name}", reason.replace("_", " "))
        for name in names
        for reason, count in store.faults(name, runs=runs).items()
    ]
    readings = f"{tallies[selection.dp].good}" + (
        f", as means over {format_duration(step)}" if step else ""
    )
    provenance = Provenance("", [("readings", readings)], skipped, warnings=warnings)
    return Series(time, flow, dp, temperature), provenance


def _samples(
    selection: Selection, channel: str, runs: Sequence[Run], step: float | None
) -> Samples:
    if step is None:
        traces = [selection.store.trace(channel, run=run) for run in runs]
        time = np.concatenate([trace.time[trace.good] for trace in traces])
        order = np.argsort(time, kind="stable")
        return Samples(
            time[order], np.concatenate([trace.value[trace.good] for trace in traces])[order]
        )
    means = selection.store.means(channel, step, runs=runs)
    good = means.count > 0
    time, mean = means.time[good] + step / 2, means.mean[good]
    if channel == selection.flow and mean.size:
        # A mean flow that takes in a stop does not go with the mean Δp. Zero marks it as a stop.
        broken = means.min[good] < 0.3 * mean
        if np.sum(mean[broken]) < 0.9 * np.sum(mean):
            mean = np.where(broken, 0.0, mean)
    return Samples(time, mean)


def _temperature(samples: Samples | None, time: Array) -> tuple[Array | None, list[str]]:
    """Temperature changes slowly, so it is carried across its own gaps, with a word if long."""
    if samples is None or not samples.time.size:
        return None, []
    nearest = samples.time[
        np.rint(np.interp(time, samples.time, np.arange(samples.time.size))).astype(int)
    ]
    reach = max(DAY, GAP * samples.period if samples.time.size > 1 else 0)
    guessed = np.count_nonzero(np.abs(nearest - time) > reach)
    warning = (
        f"{guessed} readings have no temperature near them in time and take the nearest, "
        "so their normalised loss may be out."
    )
    return np.interp(time, *samples), [warning] if guessed else []


def _swept(selection: Selection, runs: Sequence[Run]) -> tuple[Series, Provenance]:
    if len(runs) == 1:
        raise InputError(
            f"{selection.name} is a single sweep, too short a history to show fouling; "
            "add one with 'piperig log', or sweep again on later dates."
        )
    series = _point_means(selection, runs)
    return series, Provenance("", [("readings", f"the {series.time.size} points of the sweeps")])


def _point_means(selection: Selection, runs: Sequence[Run]) -> Series:
    needed = {selection.flow, selection.dp}
    points = [point for run in runs for point in selection.store.points(run)]
    points = [point for point in points if point.settled and needed <= point.means.keys()]
    points.sort(key=lambda point: point.start)

    def column(channel: str | None) -> Array | None:
        if channel is None or any(channel not in point.means for point in points):
            return None
        values = np.array([point.means[channel].mean for point in points])
        return values if np.isfinite(values).all() else None

    time = np.array([(point.start + point.end) / 2 for point in points])
    flow, dp = (
        np.array([point.means[name].mean for point in points])
        for name in (selection.flow or selection.dp, selection.dp)
    )
    return Series(time, flow, dp, column(selection.temperature))
