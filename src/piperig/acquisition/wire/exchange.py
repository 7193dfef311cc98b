"""One request on the wire, and all that is heard after it."""

import time

from piperig.acquisition.wire.link import Link
from piperig.protocols.question import NoReadingError, Question, shown
from piperig.records import Quality

MAX_RECEIVED = 4096  # bytes; a device that babbles must not hold up the poll
LONGEST_FRAME = 520


class Exchange:
    def __init__(self, link: Link, question: Question, timeout: float, echo: bool) -> None:
        """Send the request. `echo` tells a write's acknowledgement from the write itself."""
        self.question = question
        self._link, self._timeout = link, timeout
        self._skips_echo = echo or not question.mirrored
        self._received = b""
        self.heard = b""  # without the echo
        self.echoed = False
        self.replies: list[bytes] = []
        self.sent = time.monotonic()
        self.arrived = self.sent  # when the latest reply was complete
        self.last_activity = self.sent
        link.send(question.frame)

    @property
    def deadline(self) -> float:
        """The timeout is the device's to use: time that bytes spend on the wire comes on top."""
        characters = len(self.question.frame) + min(len(self.heard), LONGEST_FRAME)
        return self.sent + self._timeout + characters * self._link.character_time

    def await_reply(self, patience: float) -> None:
        """Listen until a reply, or the deadline, or `patience` seconds after a damaged reply."""
        while not self.replies:
            until = self.deadline
            if self.heard and self.question.is_damaged_reply(self.heard):
                until = min(until, self.last_activity + patience)
            if not self._receive(until):
                return

    def listen(self, until: float, *, for_another: bool = False) -> None:
        count = len(self.replies)
        while self._receive(until) and not (for_another and len(self.replies) > count):
            pass

    def _receive(self, until: float) -> bool:
        """Take in the next bytes; False if it is too late for any."""
        data = self._link.receive(until - time.monotonic())
        if not data:
            return False
        self.last_activity = time.monotonic()
        self._received += data
        if len(self._received) > MAX_RECEIVED:
            raise NoReadingError(Quality.BAD_FRAME, f"the line is never quiet: {shown(data)}")
        self.heard = self._without_echo()
        # The first seven bytes of an echo can pass for a whole reply.
        if not (self._skips_echo and self.question.frame.startswith(self._received)):
            replies = self.question.replies(self.heard)
            if len(replies) > len(self.replies):
                self.arrived = self.last_activity
            self.replies = replies
        return True

    def _without_echo(self) -> bytes:
        start = self.question.find_echo(self._received) if self._skips_echo else -1
        if start < 0:
            return self._received
        self.echoed = True
        return self._received[start + len(self.question.frame) :]

    def failure(self) -> NoReadingError:
        """Why there is no reply."""
        waited = f"no reply in {self._timeout:g} s"
        if not self.heard:
            return NoReadingError(Quality.TIMEOUT, waited)
        if self.question.is_foreign(self.heard):
            return NoReadingError(
                Quality.TIMEOUT, f"{waited}, only one meant for another: {shown(self.heard)}"
            )
        return NoReadingError(Quality.BAD_FRAME, f"a damaged or wrong reply: {shown(self.heard)}")
