"""Times in a fouling history as people read them, whether it lasts seconds or years."""

from dataclasses import dataclass
from datetime import datetime

from piperig.fitting.fouling import FoulingFit
from piperig.records import Estimate
from piperig.units import DAY, HOUR, YEAR

# Each unit serves from this span upwards.
_UNITS = ((4 * DAY, "d", DAY), (4 * HOUR, "h", HOUR), (1200.0, "min", 60.0), (0.0, "s", 1.0))
_PERIODS = (
    (3 * YEAR, "year", YEAR),
    (60 * DAY, "30 days", 30 * DAY),
    (2 * DAY, "day", DAY),
    (2 * HOUR, "hour", HOUR),
    (1200.0, "minute", 60.0),
    (0.0, "second", 1.0),
)
_FORMATS = ((40 * DAY, "%Y-%m-%d"), (2 * HOUR, "%Y-%m-%d %H:%M"), (0.0, "%Y-%m-%d %H:%M:%S"))
_LAST_DATE = 900 * YEAR  # in Unix seconds: Windows can name no date much later


@dataclass(frozen=True)
class Timeline:
    start: float | None  # Unix time, if the source has dates
    span: float

    @classmethod
    def of(cls, fit: FoulingFit) -> "Timeline":
        start = fit.record.series.start
        return cls(start if start and DAY < start < _LAST_DATE else None, fit.last_reading)

    @property
    def unit(self) -> tuple[str, float]:
        """Of elapsed time."""
        return next((name, size) for least, name, size in _UNITS if self.span >= least)

    @property
    def period_name(self) -> str:
        """What a rate is quoted per."""
        return next(name for least, name, _ in _PERIODS if self.span >= least)

    @property
    def period(self) -> float:
        return next(size for least, _, size in _PERIODS if self.span >= least)

    def date(self, time: float) -> datetime | None:
        """In this computer's time zone."""
        if self.start is None or self.start + time > _LAST_DATE:
            return None
        return datetime.fromtimestamp(self.start + time)

    def when(self, time: float) -> str:
        if date := self.date(time):
            return date.strftime(next(form for least, form in _FORMATS if self.span >= least))
        name, size = self.unit
        return f"{time / size:.1f} {name}"

    def at(self, time: float) -> str:
        return f"{'on' if self.date(time) else 'at'} {self.when(time)}"

    def interval(self, estimate: Estimate) -> str:
        value, low, high = (
            None if x is None else self.when(x)
            for x in (estimate.value, estimate.low, estimate.high)
        )
        if value is None:
            return f"not before {low}"
        if low and high:
            return f"{value} ({low} to {high})"
        if low:
            return f"{value} (not before {low}; no latest date)"
        return f"{value} or earlier"
