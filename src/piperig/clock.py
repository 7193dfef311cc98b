"""Time as the logger and the simulator see it, so that months can pass in seconds."""

import time


class Clock:
    """The computer's clock."""

    def time(self) -> float:
        """Unix seconds. The system may step this either way."""
        return time.time()

    def monotonic(self) -> float:
        """Seconds that never step, for schedules and durations."""
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))


class VirtualClock(Clock):
    """A clock that moves only when one thread sleeps on it. Any thread may read it.

    Timeouts on the wire stay in real time: every reading still crosses a real port.
    """

    def __init__(self, start: float) -> None:
        self._start = start
        self._elapsed = 0.0

    def time(self) -> float:
        return self._start + self._elapsed

    def monotonic(self) -> float:
        return self._elapsed

    def sleep(self, seconds: float) -> None:
        self._elapsed += max(seconds, 0.0)

    def step(self, seconds: float) -> None:
        """Shift `time` but not `monotonic`, as a time server or an administrator would."""
        self._start += seconds
