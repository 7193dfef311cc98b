"""Noticing that the system clock has stepped."""

from piperig.clock import Clock
from piperig.digits import format_duration
from piperig.store import Event

_LEAST_STEP = 0.1  # seconds; ntpd slews anything under 0.128 s


class ClockWatch:
    """Compares the clock with one that never steps. Slow drift between the two is followed."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._offset: float | None = None
        self.check()

    def check(self) -> Event | None:
        """The step since the last check, if there was one."""
        clock = self._clock
        before, time, after = clock.monotonic(), clock.time(), clock.monotonic()
        if after - before > _LEAST_STEP / 4:  # interrupted, so the two cannot be compared
            return None
        last, self._offset = self._offset, time - after
        if last is None or abs(step := self._offset - last) < _LEAST_STEP:
            return None
        cause = "forward, or the computer slept," if step > 0 else "back"
        text = (
            f"The system clock stepped {cause} by {format_duration(abs(step))}; readings keep the "
            "times that it gave, and none was lost or overwritten."
        )
        return Event(time, "clock_step", text, step)
