"""The plainest text that a driver file's pattern matches, from which a reply is made."""

import re
import string

_CANDIDATES = "0 " + string.ascii_uppercase + string.printable
_TOKEN = re.compile(
    r"""(?P<field>\{[A-Za-z_]\w*(?::\w+)?\})
      | (?P<repeat>(?:[*+?]|\{(?P<least>\d*)(?:,\d*)?\})[?+]?)
      | (?P<nothing>[\^$]|\\[bBAZ]|\(\?(?:[a-zA-Z]+|\#[^)]*)\))
      | (?P<open>\((?P<around>\?<?[=!])?(?:\?(?:[a-zA-Z-]*:|P<\w+>|>))?)
      | (?P<close>\)) | (?P<bar>\|)
      | (?P<character>\[\^?\]?(?:\\.|[^\]\\])*\]|\\x..|\\.|.)""",
    re.VERBOSE | re.DOTALL,
)


def specimen(pattern: str, anything: str = "") -> str:
    """A format string in which each `{field}` of the pattern is kept, and `.*` is `anything`.

    It takes the first of each alternative, and as few as it may of all that repeats.
    """
    groups: list[tuple[bool, list[list[str]]]] = [(False, [[]])]  # looks around?; its alternatives
    for token in _TOKEN.finditer(pattern):
        pieces = groups[-1][1][-1]
        match token.lastgroup:
            case "field":
                pieces.append(token[0])
            case "character":
                pieces.append(_character(token[0]))
            case "repeat" if pattern[: token.end()].endswith(".*") and pieces[-1] != ".":
                pieces[-1] = anything
            case "repeat":
                pieces[-1] *= int(token["least"] or token[0].startswith("+"))
            case "bar":
                groups[-1][1].append([])
            case "open":
                groups.append((bool(token["around"]), [[]]))
            case "close":
                around, alternatives = groups.pop()
                groups[-1][1][-1].append("" if around else "".join(alternatives[0]))
    return "".join(groups[0][1][0])


def _character(atom: str) -> str:
    candidates = _CANDIDATES + "".join(map(chr, range(256))) + atom[-1]
    found = next((each for each in candidates if re.fullmatch(atom, each, re.ASCII)), "")
    return found * 2 if found in "{}" else found
