import math

import pytest

from piperig.accuracy import parse_accuracy
from piperig.errors import InputError
from piperig.units import Kind


def limits(text, kind, at):
    return [float(error.at(at)) * math.sqrt(3) for error in parse_accuracy(text, kind, "x")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1 % of reading + 20 Pa", [10, 20]),
        ("±(0.5% rdg + 0.5 mbar)", [50, 50]),
        ("+/- 2e+1 Pa", [20]),
        ("0.25 % of 1 bar", [250]),
        ("1 %", [100]),
    ],
)
def test_limits_are_rectangular(text, expected):
    assert limits(text, Kind.PRESSURE, at=10_000) == pytest.approx(expected)


def test_a_temperature_accuracy_is_a_difference():
    assert limits("0.9 degF", Kind.TEMPERATURE, at=293) == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("text", "cause"),
    [("0.1 % of span", "how large"), ("20", "no unit"), ("2 L/s", "not a pressure"), ("", "not a")],
)
def test_an_unclear_accuracy_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_accuracy(text, Kind.PRESSURE, "dp")
