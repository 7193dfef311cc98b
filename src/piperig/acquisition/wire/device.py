"""What the instruments of every protocol share: asking, and judging a raw number."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from piperig.acquisition.wire.master import Master, ReplyTimes
from piperig.errors import RigError
from piperig.protocols.question import Question
from piperig.records import Measurement, Quality, json_number
from piperig.rig.driver_tables import Driver, Output, device_unit
from piperig.units import Unit

SMALLEST_FLOAT32 = 1.17e-38  # below this lie the denormals, which swapped words often make


class Device(ABC):
    def __init__(self, name: str, driver: Driver, master: Master) -> None:
        self.name, self.master = name, master
        self.times = ReplyTimes(name)
        self.warnings: dict[str, str] = {}  # by subject, so that each is said once
        self._pause = driver.pause

    @abstractmethod
    def read(self, outputs: Sequence[str]) -> dict[str, Measurement]:
        """One sample of each output. Raises NoReadingError if none could be had."""

    def write(self, output: str, value: float) -> float:
        raise RigError("its protocol is only read; use a Modbus output module.")

    def ask(self, question: Question) -> bytes:
        return self.master.ask(question, self.times, self._pause)


def measure(output: Output, raw: float, unit: Unit | None = None) -> Measurement:
    """A raw number in SI, or why it is none. `unit` is the one that the device named, if it did."""
    if math.isnan(raw):
        return spoilt(raw, Quality.DEVICE_FAULT, "it sent NaN")
    if math.isinf(raw):
        return spoilt(raw, Quality.OUT_OF_RANGE, f"it is {'over' if raw > 0 else 'under'} range")
    # A sentinel is written in decimal, and a float32 holds only its first seven digits.
    digits = 0.0 if isinstance(raw, int) else 1e-7
    if output.sentinels and any(math.isclose(raw, s, rel_tol=digits) for s in output.sentinels):
        return spoilt(raw, Quality.DEVICE_FAULT, f"it sent {raw:g}, which stands for no value")
    if output.range and not output.range[0] <= raw <= output.range[1]:
        low, high = output.range
        return spoilt(raw, Quality.OUT_OF_RANGE, f"{raw:g} is outside {low:g} to {high:g}")
    if 0 < abs(raw) < SMALLEST_FLOAT32:
        return spoilt(raw, Quality.DEVICE_FAULT, f"{raw:.2g} is no measurement; check the order")
    if unit is None:
        unit = None if output.unit is None else device_unit(output.unit)
    elif output.kind and unit.kind is not output.kind:
        detail = f"it is set to {unit.text}, but the rig expects {output.kind.noun}"
        return spoilt(raw, Quality.DEVICE_FAULT, detail)
    value = raw * output.scale + output.offset
    value = unit.to_si(value) if unit else value
    if math.isinf(value):
        return spoilt(raw, Quality.OUT_OF_RANGE, "it is too large for a number")
    return Measurement(value, float(raw))


def spoilt(raw: float | None, quality: Quality, detail: str) -> Measurement:
    return Measurement(None, json_number(raw), quality, detail)
