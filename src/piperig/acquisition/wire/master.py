"""The one that asks on a bus: a request at a time, and never an old reply for a new one."""

import math
import time
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

from piperig.acquisition.wire.exchange import Exchange
from piperig.acquisition.wire.history import History
from piperig.acquisition.wire.link import Link, LinkError, open_link
from piperig.protocols.question import NoReadingError, Question
from piperig.records import Quality
from piperig.rig.line import Line

SHORTEST_GAP = 0.00175  # what Modbus fixes for the 3.5 characters above 19200 baud
NEIGHBOUR_WAIT = 0.55  # some devices wait half a second for a silent neighbour's reply
SILENCES_BEFORE_RECONNECTING = 3  # a connection can die without a word


@dataclass
class ReplyTimes:
    """How long one instrument takes, in seconds from the request to the end of its reply."""

    instrument: str
    count: int = 0
    total: float = 0.0
    slowest: float = 0.0
    slow: int = 0  # in time, but after most of the timeout
    late: int = 0

    @property
    def mean(self) -> float | None:
        return self.total / self.count if self.count else None

    def add(self, exchange: Exchange, *, late: bool = False) -> None:
        delay = exchange.arrived - exchange.sent
        self.count += 1
        self.total += delay
        self.slowest = max(self.slowest, delay)
        if late:
            self.late += 1
        elif delay > 0.7 * (exchange.deadline - exchange.sent):
            self.slow += 1


class Master:
    def __init__(self, line: Line, place: str) -> None:
        self.line, self._place = line, place
        self.echo = line.echo  # until the line shows otherwise
        self.openings = 0
        self.latest: Exchange | None = None
        self._link: Link | None = None
        self._histories: dict[Hashable, History] = defaultdict(lambda: History(line.timeout))
        self._neighbours = _Neighbours()
        self._quiet_since = -math.inf
        self._silences = 0

    @property
    def is_open(self) -> bool:
        return self._link is not None

    def open(self) -> Link:
        """The link, opened if need be and rid of whatever was waiting in it."""
        if self._link is None:
            link = self._link = open_link(self.line, self._place)
            self.openings += 1
            self._silences = 0
            settled = time.monotonic() + link.settle
            while (left := settled - time.monotonic()) > 0:
                link.receive(left)
            for history in self._histories.values():
                history.disturbed = True
        return self._link

    def close(self) -> None:
        """Let go at once: an adapter that is plugged in again gets its old name only if free."""
        link, self._link = self._link, None
        if link:
            link.close()

    def ask(self, question: Question, times: ReplyTimes, pause: float = 0.0) -> bytes:
        """The reply to `question`. Raises NoReadingError, or LinkError if the port has gone."""
        history = self._histories[question.party]
        for is_repeat in (False, True):
            exchange = self._send(question, history, pause)
            try:
                exchange.await_reply(history.brief)
                if not exchange.replies:
                    raise self._give_up(exchange, history, times)
                reply = self._own_reply(exchange, history, is_repeat)
            except LinkError:
                history.unanswered(exchange.sent)
                raise
            finally:
                self._quiet_since = exchange.last_activity
            self._note_success(exchange, times)
            if reply is not None:
                return reply
        raise NoReadingError(
            Quality.BAD_FRAME, "two different replies to one request; is its address used twice?"
        )

    def _send(self, question: Question, history: History, pause: float) -> Exchange:
        link = self.open()
        if question.party is not None:
            gap = max(3.5 * link.character_time, SHORTEST_GAP) if link.character_time else 0.0
            if len(self._await_silence(link, max(gap, pause))) > 2:  # more than a stray byte
                history.disturbed = True
        elif pause:
            time.sleep(max(self._quiet_since + pause - time.monotonic(), 0.0))
        self.latest = Exchange(link, question, self.line.timeout, self.echo)
        return self.latest

    def _await_silence(self, link: Link, gap: float) -> bytes:
        """Wait until the line has been quiet for `gap`, and return what came unasked."""
        unasked = b""
        give_up = time.monotonic() + gap + self.line.timeout
        while data := link.receive(self._quiet_since + gap - time.monotonic()):
            unasked = unasked[-512:] + data
            self._quiet_since = time.monotonic()
            if self._quiet_since > give_up:
                break
        previous = self.latest
        if unasked and previous and previous.replies and previous.question.replies(unasked):
            self._histories[previous.question.party].duplicated(self._quiet_since)
        return unasked

    def _own_reply(self, exchange: Exchange, history: History, is_repeat: bool) -> bytes | None:
        """The reply that answers this very request, or None if it must be asked again."""
        request, replies = exchange.question.frame, exchange.replies
        if exchange.question.party is None:
            return replies[0]
        count = len(replies)
        doubt = history.doubt(request, replies[-1], exchange.sent, exchange.arrived)
        if doubt:
            wait = min(doubt.wait, history.brief) if is_repeat else doubt.wait
            exchange.listen(exchange.arrived + wait, for_another=replies[-1] == history.last_reply)
            replies = exchange.replies
        if len(replies) > len(set(replies)) or history.last_reply in replies[:-1]:
            history.duplicated(exchange.arrived)
        fresh = set(replies) - {history.last_reply} or set(replies)
        if len(fresh) != 1:
            history.disturbed = True
            return None
        reply = fresh.pop()
        confirmed = len(replies) > count and replies[0] == history.last_reply != reply
        in_time = exchange.arrived <= exchange.deadline or len(replies) == count
        if in_time and (is_repeat or confirmed or not (doubt and doubt.ask_again)):
            history.answered(request, reply, exchange.sent, exchange.arrived)
            return reply
        history.heard(request, reply, exchange.arrived)
        return None

    def _note_success(self, exchange: Exchange, times: ReplyTimes) -> None:
        times.add(exchange, late=len(exchange.replies) > 1 and exchange.arrived > exchange.deadline)
        self._silences = 0
        self._neighbours.answered(times.instrument, exchange.sent)
        if not exchange.question.mirrored:
            self.echo = exchange.echoed

    def _give_up(self, exchange: Exchange, history: History, times: ReplyTimes) -> NoReadingError:
        """Keep the bus quiet for as long again, so that a late reply meets no new request."""
        question = exchange.question
        if not (exchange.heard and question.is_damaged_reply(exchange.heard)):
            quiet = 0.0 if exchange.heard else self._neighbours.silent(times, exchange.sent)
            exchange.listen(max(exchange.deadline + self.line.timeout, exchange.sent + quiet))
        if exchange.echoed and not question.mirrored:
            self.echo = True
        self._silences = 0 if exchange.heard else self._silences + 1
        if self._silences >= SILENCES_BEFORE_RECONNECTING and self.line.is_network:
            self.close()
        # Even after a late reply: it may be the one before, and ours still to come.
        history.unanswered(exchange.sent)
        if not exchange.replies:
            return exchange.failure()
        times.add(exchange, late=True)
        history.heard(question.frame, exchange.replies[-1], exchange.arrived)
        delay = exchange.arrived - exchange.sent
        return NoReadingError(
            Quality.TIMEOUT, f"its reply took {delay:.2g} s; the timeout is {self.line.timeout:g} s"
        )


class _Neighbours:
    """Notices a device that takes its own request for the reply of a silent neighbour."""

    def __init__(self) -> None:
        self._silent, self._since = "", -math.inf
        self._strikes = 0
        self._cleared: set[str] = set()

    def answered(self, instrument: str, sent: float) -> None:
        if self._follows_silence(instrument, sent):
            self._cleared.add(instrument)

    def silent(self, times: ReplyTimes, sent: float) -> float:
        """How long after this unanswered request the bus must stay quiet."""
        if times.instrument not in self._cleared and self._follows_silence(times.instrument, sent):
            self._strikes += 1
        self._silent, self._since = times.instrument, sent
        return NEIGHBOUR_WAIT if self._strikes >= 2 else 0.0

    def _follows_silence(self, instrument: str, sent: float) -> bool:
        return instrument != self._silent and sent - self._since < NEIGHBOUR_WAIT
