"""Whether a sound reply might answer an earlier request, judged from what went before.

A serial reply does not say which request it answers. It is in doubt if an earlier one is still
owed, or if it repeats a recent one byte for byte. The test is to go on listening: if it was not
ours, ours is yet to come.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

OWED_FOR = 8  # timeouts, after which a reply that never came is taken to be lost
DUPLICATES_FOR = 60.0  # seconds of extra care after a reply has come twice
JITTER = 0.01  # seconds that a computer may add to any reply time
FIRST_REPLY_WAIT = 0.05


class Doubt(NamedTuple):
    wait: float  # seconds more to listen
    ask_again: bool = False  # even if nothing more comes


class History:
    """The recent exchanges of one party. Times are monotonic seconds."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._delays: deque[float] = deque(maxlen=16)
        self._answers: dict[bytes, bytes] = {}  # the latest to each request
        self._last = (b"", b"")  # request and reply
        self._last_time = self._duplicated = self._owed_until = -math.inf
        self._changing = False
        self._owed_since: float | None = None  # until the first reply after a failure
        self.disturbed = True  # the port is newly opened, or something unasked has come

    def doubt(self, request: bytes, reply: bytes, sent: float, arrived: float) -> Doubt | None:
        if self._owed_since is not None and arrived < self._owed_until:
            if self._is_usual(arrived - sent):
                return Doubt(self.brief)
            # If it is the old reply, ours may take as long.
            lateness = min(arrived - self._owed_since, OWED_FOR * self._timeout)
            return Doubt(1.1 * lateness, ask_again=True)
        if arrived - self._last_time < 2 * self._timeout:
            is_anothers = reply != self._answers.get(request) and reply in self._answers.values()
            has_stopped = self._changing and (request, reply) == self._last
            if is_anothers or has_stopped:
                if arrived - self._duplicated < DUPLICATES_FOR:
                    return Doubt(2 * self._timeout, ask_again=True)
                return Doubt(self.brief, ask_again=is_anothers)
        if self.disturbed:
            return Doubt(self.brief)
        if arrived < self._owed_until and self._delays:
            return Doubt(2 * median(self._delays))
        return None

    @property
    def last_reply(self) -> bytes:
        return self._last[1]

    @property
    def brief(self) -> float:
        """Long enough for a reply that takes the usual time."""
        usual = 2 * max(self._delays) + JITTER if self._delays else FIRST_REPLY_WAIT
        return min(usual, self._timeout)

    def _is_usual(self, delay: float) -> bool:
        delays = self._delays
        return bool(delays) and min(delays) / 2 <= delay <= 1.5 * max(delays) + JITTER / 2

    def answered(self, request: bytes, reply: bytes, sent: float, arrived: float) -> None:
        self._delays.append(arrived - sent)
        self._owed_since, self.disturbed = None, False
        self.heard(request, reply, arrived)

    def heard(self, request: bytes, reply: bytes, arrived: float) -> None:
        """Note a reply, even one too late to use, as it may come again."""
        self._changing = reply != self._answers.get(request)
        if len(self._answers) > 256:  # every setpoint written is a new request
            self._answers.clear()
        self._answers[request] = reply
        self._last, self._last_time = (request, reply), arrived

    def unanswered(self, sent: float) -> None:
        if self._owed_since is None or sent > self._owed_until:
            self._owed_since = sent
        self._owed_until = sent + OWED_FOR * self._timeout

    def duplicated(self, now: float) -> None:
        self._duplicated = now
