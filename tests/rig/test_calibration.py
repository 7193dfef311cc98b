import numpy as np
import pytest

from piperig.errors import InputError
from piperig.rig.calibration import parse_calibration
from piperig.rig.documents import Document

LINE = 'unit = "kPa"\ncoefficients = [0.1, 0.97]\n'


def record(text):
    return parse_calibration(Document(text, "dp.toml"))


def test_the_correction_is_in_the_records_own_unit():
    assert record(LINE).apply(10_000.0) == pytest.approx(9800)
    celsius = record('unit = "degC"\ncoefficients = [-0.5, 1.01]')
    assert celsius.apply(293.15) == pytest.approx(273.15 + 19.7)


def test_a_polynomial_can_be_undone():
    cubic = record('unit = "kPa"\ncoefficients = [0.1, 0.9, 4e-3, -3e-5]\nrange = [0, 50]')
    indicated = np.linspace(-2e3, 55e3, 20)
    np.testing.assert_allclose(cubic.undo(cubic.apply(indicated)), indicated, rtol=1e-12)


def test_the_errors_carry_the_covariance_students_t_and_the_reference():
    text = "covariance = [[4e-4, -1e-5], [-1e-5, 1e-6]]\ndegrees_of_freedom = 4\nrange = [0, 50]\n"
    calibration = record(f'{LINE}{text}[reference]\naccuracy = "0.3 % of reading"')
    errors, corrected = calibration.errors("dp"), calibration.apply(30e3)
    variance = {
        source: sum(e.at(corrected) ** 2 for e in errors if e.source == source)
        for source in ("dp calibration", "dp reference")
    }
    by_hand = 4e-4 + 2 * 30 * -1e-5 + 30**2 * 1e-6  # kPa²
    assert variance["dp calibration"] == pytest.approx(
        by_hand * 1e6 * (2.776 / 1.96) ** 2, rel=1e-3
    )
    assert variance["dp reference"] == pytest.approx((0.003 * corrected) ** 2 / 3)


def test_the_range_and_the_due_date():
    calibration = record(f"{LINE}range = [0, 50]\ndue = 2027-01-15")
    assert [calibration.covers(x) for x in (-20.0, 50.5e3, 52e3)] == [True, True, False]
    assert [calibration.overdue(1_800_000_000 + days * 86400) for days in (0, 1)] == [False, True]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{LINE}format = 2\nnovelty = 1", "newer piperig"),
        (f"{LINE}range = [5, 1]", "must rise"),
        (f"{LINE}covariance = [[1.0]]", "2 by 2"),
        (f"{LINE}covariance = [[-1, 0], [0, 1]]", "negative variance"),
        (f'{LINE}[reference]\naccuracy = "2 L/s"', "not a pressure"),
        ('unit = "kPa"\ncoefficients = [0, 1, -0.1]\nrange = [0, 50]', "turns back"),
        ('unit = "kPa"\ncoefficients = [0, 1, 0.1]', "add its range"),
        ('unit = "kPa"\ncoefficients = [1]', "wrong number"),
    ],
)
def test_a_faulty_record_is_refused_by_name(text, cause):
    with pytest.raises(InputError, match=f"dp.toml.*{cause}"):
        record(text)
