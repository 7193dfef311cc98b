"""What every polled protocol has in common: a request, and how to know its reply."""

from abc import ABC, abstractmethod
from collections.abc import Hashable

from piperig.records import Measurement, Quality

SHOWN_BYTES = 24


class NoReadingError(Exception):
    """A poll gave no value, for a reason that is stored in the value's place."""

    def __init__(self, quality: Quality, detail: str) -> None:
        super().__init__(detail)
        self.quality = quality

    @property
    def measurement(self) -> Measurement:
        return Measurement(None, None, self.quality, str(self))


class Question(ABC):
    frame: bytes

    party: Hashable = None
    """Questions of one party have replies that could be taken for each other's."""

    mirrored = False  # the reply is a copy of the request, and so looks like an echo

    @abstractmethod
    def replies(self, received: bytes) -> list[bytes]:
        """Every sound reply to this question in `received`, whatever lies around them."""

    def renew(self) -> None:  # noqa: B027
        """Make ready to be sent, which takes something only where requests are numbered."""

    def is_damaged_reply(self, received: bytes) -> bool:
        """Whether `received` is this question's reply beyond doubt, whole but spoilt."""
        return False

    def is_foreign(self, received: bytes) -> bool:
        """Whether `received` is known to belong to some other question."""
        return False

    def find_echo(self, received: bytes) -> int:
        """Where the request comes back in `received`, or -1."""
        return received.find(self.frame)


def shown(data: bytes) -> str:
    """Bytes for a message: as text if they are text, else in hexadecimal."""
    if data.isascii() and all(byte >= 0x20 or byte in b"\r\n\t" for byte in data):
        limit = 3 * SHOWN_BYTES
        return repr(data[:limit].decode()) + ("…" if len(data) > limit else "")
    return data[:SHOWN_BYTES].hex(" ").upper() + (" …" if len(data) > SHOWN_BYTES else "")
