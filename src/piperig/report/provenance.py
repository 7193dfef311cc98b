"""What was read, so that nobody has to wonder which columns and rows a result rests on."""

from collections import defaultdict

from piperig.analysis.loaded import Provenance
from piperig.report.blocks import Block, Chapter, Facts

_MOST_PLACES = 200  # of one reason; the JSON has them all


def provenance_chapter(provenance: Provenance) -> Chapter:
    places = defaultdict(list)
    for place, reason in provenance.skipped:
        places[reason].append(place)
    blocks: list[Block] = [Facts(provenance.used)] if provenance.used else []
    if places:
        rows = [(_listed(each), reason) for reason, each in places.items()]
        blocks.append(Facts(rows[:_MOST_PLACES], title="Left out"))
        if len(rows) > _MOST_PLACES:
            blocks.append(f"{len(rows) - _MOST_PLACES} more were left out; --json lists them.")
    return Chapter(f"Read from {provenance.name}", blocks, provenance.warnings)


def _listed(places: list[str]) -> str:
    more = len(places) - _MOST_PLACES
    return ", ".join(places[:_MOST_PLACES]) + (f" and {more} more" if more > 0 else "")
