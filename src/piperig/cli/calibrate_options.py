"""The options of `piperig calibrate`."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from piperig.cli.options import assignments, panel, quantity
from piperig.cli.sweep_options import parse_settings
from piperig.errors import InputError

if TYPE_CHECKING:
    from piperig.acquisition.calibrating import Comparison
    from piperig.analysis.calibration import Particulars
    from piperig.rig.rig import Rig
    from piperig.tables import TableOptions

_LONGEST_VALIDITY = 36_525  # days
_table = panel("From a table")
_live = panel("From the running rig")
_record = panel("The record")


@dataclass(frozen=True)
class FromTable:
    table: Annotated[
        Path | None, _table("--table", "FILE", "Columns headed 'indicated' and 'reference'.")
    ] = None
    column: Annotated[
        list[str] | None,
        _table("--column", "ROLE=NAME", "Roles: indicated, and reference or volume and duration."),
    ] = None
    unit: Annotated[list[str] | None, _table("--unit", "ROLE=UNIT", "A column's unit.")] = None
    sheet: Annotated[str | None, _table("--sheet", "NAME", "A workbook's sheet.")] = None
    decimal: Annotated[str | None, _table("--decimal", "MARK", "point or comma.")] = None

    def build(self) -> "TableOptions":
        from piperig.tables import TableOptions

        columns, units = assignments("--column", self.column), assignments("--unit", self.unit)
        return TableOptions(columns, units, sheet=self.sheet, decimal=self.decimal)


@dataclass(frozen=True)
class FromRig:
    against: Annotated[
        str | None, _live("--against", "CHANNEL", "Read the reference from this channel.")
    ] = None
    steps: Annotated[
        str | None, _live("--steps", "LIST", "Drive the control to these settings: 0,25,50,75,100.")
    ] = None
    hold: Annotated[str, _live("--hold", "TIME", "Average for so long once steady.")] = "3s"
    database: Annotated[
        Path | None, _live("--db", "FILE", "Keep the readings in this database.")
    ] = None

    def build(self, channel: str) -> "Comparison":
        from piperig.acquisition.calibrating import Comparison
        from piperig.acquisition.settling import Timing
        from piperig.units import Kind

        settings = parse_settings(self.steps) if self.steps is not None else ()
        timing = Timing(quantity("--hold", self.hold, Kind.TIME))
        return Comparison(channel, self.against, settings, timing)


@dataclass(frozen=True)
class RecordFlags:
    degree: Annotated[int, _record("--degree", "N", "Of the polynomial: 1 is gain and offset.")] = 1
    serial: Annotated[str, _record("--serial", "TEXT", "The instrument's serial number.")] = ""
    reference: Annotated[str, _record("--reference", "TEXT", "What the reference was.")] = ""
    reference_accuracy: Annotated[
        str | None, _record("--reference-accuracy", "TEXT", "Such as '0.05 % of reading + 5 Pa'.")
    ] = None
    date: Annotated[
        str | None, _record("--date", "YYYY-MM-DD", "When the points were taken; by default today.")
    ] = None
    valid_for: Annotated[str, _record("--valid-for", "TIME", "Until it is due again.")] = "365d"

    def build(self, rig: "Rig", channel: str, against: str | None) -> "Particulars":
        from piperig.accuracy import parse_accuracy
        from piperig.analysis.calibration import Particulars
        from piperig.fitting.calibration import check_degree
        from piperig.units import DAY, Kind

        check_degree(self.degree)
        unit, accuracy = rig.unit(channel), self.reference_accuracy
        if against and not accuracy:
            record = rig.calibrations.get(against)
            stated = (rig.channels[against].accuracy, record and record.reference.accuracy)
            accuracy = " + ".join(each for each in stated if each)
        try:
            if accuracy:
                parse_accuracy(accuracy, unit.kind, "reference")
        except InputError as error:
            raise InputError(f"--reference-accuracy: {error}") from error
        days = min(quantity("--valid-for", self.valid_for, Kind.TIME) / DAY, _LONGEST_VALIDITY)
        try:
            date = datetime.date.fromisoformat(self.date) if self.date else datetime.date.today()
            due = date + datetime.timedelta(days)
        except (OverflowError, ValueError) as error:
            raise InputError(f"--date: '{self.date}' is no date; write it YYYY-MM-DD.") from error
        reference = self.reference or (f"channel {against}" if against else "")
        return Particulars(channel, unit, date, due, self.serial, reference, accuracy)
