"""What a fouling fit finds."""

from dataclasses import dataclass, field

from piperig.fitting.fouling.costs import Pumping
from piperig.fitting.fouling.deposit import Deposit, Mechanism
from piperig.fitting.fouling.forecast import Forecast
from piperig.fitting.fouling.limit import Limit
from piperig.fitting.fouling.record import Record
from piperig.records import Estimate, Json


@dataclass(frozen=True)
class Cleaning:
    """`before` and `after` are rises over clean: `after` is what stayed."""

    time: float
    noted: bool  # by the user, rather than found in the readings
    before: float
    after: float | None  # None while no reading has followed it

    @property
    def recovered(self) -> float | None:
        """The share of the rise that it removed, if there was one to speak of."""
        if self.after is None or self.before < 0.01:
            return None
        return (self.before - self.after) / self.before

    def to_json(self) -> Json:
        return {**vars(self), "recovered": self.recovered}


@dataclass(frozen=True)
class FoulingFit:
    """Times are in the seconds of the series. Rises are fractions over clean."""

    trend: str  # "rising" or "none"
    model: str  # the best supported, or "history" for a cycle too young to have a shape
    support: dict[str, float]  # each model's probability, best first
    rise: Estimate  # at the last reading
    rate: Estimate  # of the rise, per second, at the last reading
    induction: Estimate | None  # how long growth waited, if it probably did
    limit: Limit | None
    cleanings: tuple[Cleaning, ...]
    deposit: Deposit | None
    mechanisms: tuple[Mechanism, ...]
    pumping: Pumping | None
    warnings: tuple[str, ...]
    forecast: Forecast = field(repr=False)
    record: Record = field(repr=False)

    @property
    def crossing(self) -> Estimate:
        """When the limit is or was reached. With no trend it has at most a lower bound."""
        return self.forecast.crossing

    @property
    def passed(self) -> bool:
        return self.forecast.passed

    @property
    def last_reading(self) -> float:
        return self.record.current.ended

    def to_json(self) -> Json:
        model = self.record.model
        return {
            "trend": self.trend,
            "rise": self.rise.to_json(),
            "rate": self.rate.to_json(),
            "crossing": self.crossing.to_json(),
            "basis": self.forecast.basis,
            "limit": self.limit and self.limit.to_json(),
            "passed": self.passed,
            "model": self.model,
            "models": [{"name": name, "support": share} for name, share in self.support.items()],
            "induction": self.induction and self.induction.to_json(),
            "clean_model": {"source": model.source, "exponent": model.exponent},
            "cleanings": [cleaning.time for cleaning in self.cleanings],
            "recoveries": [cleaning.to_json() for cleaning in self.cleanings],
            "deposit": self.deposit and self.deposit.to_json(),
            "sweeps": [mechanism.to_json() for mechanism in self.mechanisms],
            "pumping": self.pumping and self.pumping.to_json(),
            "start": self.record.series.start,
            "last_reading": self.last_reading,
            "left_out": self.record.left_out,
            "warnings": list(self.warnings),
        }
