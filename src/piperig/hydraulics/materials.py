"""The equivalent sand roughness of pipe materials, after Škorpík (2024)."""

import re
from collections.abc import Mapping
from types import MappingProxyType

from piperig.errors import InputError, suggest

_MILLIMETRES = {
    ("copper", "brass", "aluminium", "drawn tube"): (0.001, 0.003),
    ("corroded copper", "corroded brass", "corroded aluminium"): (0.003, 0.1),
    ("glass", "plastic", "pvc"): (0.0015, 0.01),
    ("rubber hose",): (0.01, 0.03),
    ("steel", "seamless steel", "welded steel"): (0.04, 0.1),
    ("corroded steel",): (0.1, 0.9),
    ("cleaned steel",): (0.15, 0.2),
    ("galvanised steel",): (0.07, 0.5),
    ("corroded galvanised steel",): (0.5, 3.5),
    ("cast iron",): (0.2, 0.6),
    ("old water main",): (0.6, 3.0),
    ("concrete",): (0.3, 6.0),
    ("wood",): (0.18, 0.9),
    ("riveted steel",): (0.9, 9.0),
}
_SPELLINGS = {"galvanized": "galvanised", "aluminum": "aluminium"}

MATERIALS: Mapping[str, tuple[float, float]] = MappingProxyType(
    {name: (low / 1e3, high / 1e3) for names, (low, high) in _MILLIMETRES.items() for name in names}
)
"""The least and greatest roughness in metres; of new pipe unless the name says otherwise."""


def roughness_range(material: str) -> tuple[float, float]:
    words = re.split(r"[\s_-]+", material.strip().casefold())
    name = " ".join(_SPELLINGS.get(word, word) for word in words).removeprefix("new ")
    if name == "smooth":
        return 0.0, 0.0
    if name not in MATERIALS:
        raise InputError(
            f"'{material[:80]}' is neither a length like '0.045 mm' nor a known material; "
            f"{suggest(name, MATERIALS)}"
        )
    return MATERIALS[name]
