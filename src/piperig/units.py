"""Units as engineers type them. They exist only where text comes in or goes out."""

import math
import re
import unicodedata
from dataclasses import dataclass
from enum import Enum
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, TypeVar

from piperig.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    import pint
    from numpy.typing import NDArray

Number = TypeVar("Number", float, "NDArray[np.float64]")

GRAVITY = 9.80665  # m/s²
HOUR = 3600.0
DAY = 24 * HOUR
YEAR = 365.25 * DAY
ZERO_CELSIUS = 273.15  # K
MAX_UNIT_LENGTH = 64


class Kind(Enum):
    """What a quantity measures: its name in a message, its SI unit and a unit people use."""

    FRACTION = ("a fraction", "", "%")
    ANGLE = ("an angle", "rad", "deg")
    LENGTH = ("a length", "m", "mm")
    AREA = ("an area", "m2", "m2")
    VOLUME = ("a volume", "m3", "L")
    TIME = ("a time", "s", "s")
    FREQUENCY = ("a rate", "Hz", "Hz")
    VELOCITY = ("a velocity", "m/s", "m/s")
    FLOW = ("a volume flow", "m3/s", "L/s")
    MASS = ("a mass", "kg", "kg")
    MASS_FLOW = ("a mass flow", "kg/s", "kg/s")
    DENSITY = ("a density", "kg/m3", "kg/m3")
    VISCOSITY = ("a dynamic viscosity", "Pa*s", "mPa*s")
    KINEMATIC_VISCOSITY = ("a kinematic viscosity", "m2/s", "cSt")
    PRESSURE = ("a pressure", "Pa", "kPa")
    TEMPERATURE = ("a temperature", "K", "degC")
    CURRENT = ("a current", "A", "mA")
    VOLTAGE = ("a voltage", "V", "V")
    POWER = ("a power", "W", "kW")
    ENERGY = ("an energy", "J", "kWh")

    def __init__(self, noun: str, si: str, usual: str) -> None:
        self.noun, self.si, self.usual = noun, si, usual


@dataclass(frozen=True)
class Unit:
    """A unit as it was typed, and how to get from it to SI."""

    text: str
    kind: Kind
    scale: float
    offset: float = 0.0

    def to_si(self, x: Number) -> Number:
        return x * self.scale + self.offset

    def from_si(self, x: Number) -> Number:
        return (x - self.offset) / self.scale


def _spellings(table: dict[str, str]) -> dict[str, str]:
    return {alias: meaning for meaning, aliases in table.items() for alias in aliases.split()}


# Whole expressions that pint rejects or misreads (`cfm` as a length, `C` as a charge), in lower
# case and without spaces.
_EXPRESSIONS = _spellings(
    {
        "dimensionless": "- 1 none",
        "percent": "% pct",
        "degC": "c °c oc degc deg_c degreec degreesc celsius °celsius",
        "degF": "f °f of degf deg_f degreef degreesf fahrenheit",
        "kelvin": "k °k degk",
        "degree": "° deg degrees",
        "liter/second": "lps",
        "liter/minute": "lpm l/m lmin",
        "liter/hour": "lph",
        "milliliter/minute": "ml/m mlpm mlmin ccm",
        "meter**3/hour": "m3h cmh m3ph",
        "meter**3/second": "m3s cumec cumecs",
        "gallon/minute": "gpm usgpm gal/m",
        "gallon/hour": "gph",
        "gallon/day": "gpd",
        "megagallon/day": "mgd",
        "imperial_gallon/minute": "igpm ukgpm",
        "foot**3/minute": "cfm",
        "foot**3/second": "cfs",
        "foot**3/hour": "cfh",
        "foot/second": "fps",
        "psi": "psid psig psia lb/in2 lbf/in2",
        "bar": "barg bara bard",
        "force_kilogram/centimeter**2": "kg/cm2 kgf/cm2 kp/cm2",
        "centipoise": "cp mpas",
        "pascal*second": "pas",
        "centistokes": "cst",
        "volt": "v",
        "ampere": "a",
        "inch": '"',
    }
)

# Single words in any case. Where case carries meaning (mPa, MPa) the exact spelling comes first.
_EXACT_WORDS = {"mPa": "millipascal", "ML": "milliliter", "Ml": "megaliter"}
_WORDS = _spellings(
    {
        "meter": "m metre metres",
        "millimeter": "mm",
        "centimeter": "cm",
        "decimeter": "dm",
        "micrometer": "um μm",
        "inch": "in inch inches",
        "foot": "ft",
        "liter": "l lt ltr litre litres liter liters",
        "milliliter": "ml cc",
        "gallon": "gal usgal",
        "imperial_gallon": "impgal ukgal",
        "second": "s sec secs sek seg",
        "millisecond": "ms",
        "minute": "min mins mn",
        "hour": "h hr hrs hod std",
        "day": "d day days",
        "week": "wk",
        "month": "mo",
        "year": "y yr",
        "kilogram": "kg",
        "pascal": "pa",
        "hectopascal": "hpa",
        "kilopascal": "kpa",
        "megapascal": "mpa",
        "bar": "bar",
        "millibar": "mbar mb",
        "psi": "psi",
        "torr": "torr",
        "mmHg": "mmhg",
        "cmHg": "cmhg",
        "inHg": "inhg",
        "hertz": "hz",
        "milliampere": "ma",
        "millivolt": "mv",
        "kilowatt": "kw",
        "kilowatt_hour": "kwh",
    }
)

# mmH2O, inWC, "m w.g.", mmWS, mCE, m.c.a., mm v.s.: a column of conventional water, 1000 kg/m³.
_WATER_COLUMN = re.compile(
    r'(mm|cm|m|in|inch|inches|"|ft)(?:of)?(?:h2o|h20|water|w[cgs]|c[ea]|vs|aq)'
)
_TERM = re.compile(r"([^\W\d]+(?:2O)?)(?:\^?(-?[1-9]))?")
_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint  # half a second, so only once a unit is met

    return pint.UnitRegistry()


def _product(text: str) -> str:
    """`kg/m3`, `m3.h-1` or `mPa s` in pint's words. Only words and one-digit powers reach pint."""
    factors = []
    for position, group in enumerate(re.split(r"/| per ", text)):
        terms = re.split(r"[\s*·⋅.]+", group.strip(" ()."))
        for term in terms:
            if term == "1" and not position:
                continue
            match = _TERM.fullmatch(term)
            if not match:
                raise ValueError(term)
            word, power = match[1], int(match[2] or 1)
            name = _EXACT_WORDS.get(word) or _WORDS.get(word.lower(), word)
            factors.append(f"{name}**{-power if position else power}")
    return "*".join(factors)


def _expression(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))
    plain = plain.replace("−", "-").replace("**", "^").strip()
    key = re.sub(r"[\s^]", "", plain).lower()
    if not key or key in _EXPRESSIONS:
        return _EXPRESSIONS.get(key, "dimensionless")
    if column := _WATER_COLUMN.fullmatch(re.sub(r"[._]", "", key)):
        return f"{_WORDS.get(column[1], 'inch')}*kilogram/liter*standard_gravity"
    return _product(plain)


@cache
def _si_units() -> dict[Any, Kind]:
    """Each kind by its root units, in which an angle differs from a fraction."""
    root = _registry().get_root_units
    return {root(_expression(kind.si))[1]: kind for kind in Kind}


@lru_cache(maxsize=1024)
def find_unit(text: str) -> Unit | None:
    """The unit that `text` spells, or None if it spells none that a rig can measure."""
    if len(text) > MAX_UNIT_LENGTH:
        return None
    import pint

    registry = _registry()
    try:
        expression = _expression(text)
        kind = _si_units().get(registry.get_root_units(expression)[1])
        if kind is None:
            return None
        si = _expression(kind.si)
        zero, step = (registry.Quantity(x, expression).to(si).magnitude for x in (0.0, 1e6))
    except (pint.PintError, ValueError, ArithmeticError):
        return None
    # Rounding drops pint's last-digit noise, so that 1 L is exactly 0.001 m³.
    return Unit(text.strip(), kind, float(f"{(step - zero) / 1e6:.14g}"), float(f"{zero:.14g}"))


def parse_unit(text: str, *kinds: Kind) -> Unit:
    """The unit that `text` spells, which must be of one of `kinds` if any are given."""
    if len(text) > MAX_UNIT_LENGTH:
        raise InputError(
            f"the unit '{text[:20]}…' is longer than {MAX_UNIT_LENGTH} characters; shorten it."
        )
    unit = find_unit(text)
    examples = " or ".join(kind.usual for kind in kinds or (Kind.FLOW, Kind.PRESSURE))
    if unit is None:
        raise InputError(f"'{text}' is not a known unit; use one such as {examples}.")
    if kinds and unit.kind not in kinds:
        wanted = " or ".join(kind.noun for kind in kinds)
        raise InputError(
            f"'{text}' measures {unit.kind.noun}, not {wanted}; use a unit such as {examples}."
        )
    return unit


def split_quantity(text: str, *kinds: Kind) -> tuple[float, Unit]:
    """The number and the unit in text such as `25 mm`."""
    usual = (kinds or (Kind.PRESSURE,))[0].usual
    match = _NUMBER.fullmatch(text.replace("−", "-"))
    if not match or not math.isfinite(float(match[1])):
        raise InputError(f"'{text[:80]}' is not a quantity; write it like '25 {usual}'.")
    number, rest = match[1], match[2].strip()
    if re.match(r",\d", rest):
        raise InputError(f"'{text[:80]}' has a comma in its number; use only a decimal point.")
    if not rest and kinds and Kind.FRACTION not in kinds:
        raise InputError(f"'{text}' has no unit; write it like '{number} {usual}'.")
    return float(number), parse_unit(f"1{rest}" if rest.startswith("/") else rest, *kinds)


def parse_quantity(text: str, kind: Kind) -> float:
    """Text such as `1.2 L/s`, in SI."""
    number, unit = split_quantity(text, kind)
    return unit.to_si(number)
