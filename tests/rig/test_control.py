import pytest

from piperig.errors import InputError
from piperig.rig.control import ControlTable
from piperig.rig.toml_file import validate


def control(**keys):
    usual = {"output": "dac.ch1", "range": ["4 mA", "20 mA"], "safe": "4 mA"}
    return validate(ControlTable, usual | keys, "rig.toml")


def test_settings_span_the_range_in_either_direction():
    assert control().value_at(0.25) == pytest.approx(0.008)
    assert control(range=["10 V", "2 V"], safe="10 V").value_at(0.25) == pytest.approx(8)
    assert control(safe="0 mA").safe_value == 0


@pytest.mark.parametrize("setting", [-0.01, 1.01, float("nan")])
def test_no_setting_outside_the_range_gives_a_value(setting):
    with pytest.raises(InputError, match="outside the control range"):
        control().value_at(setting)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"output": "dac"}, "names no output"),
        ({"safe": "0 V"}, "different things"),
        ({"safe": 4}, "different things"),
        ({"safe": "21 mA"}, "beyond the 100 % end"),
        ({"range": ["4 mA", "4 mA"]}, "equal"),
        ({"range": ["4 mA"]}, "wrong number"),
    ],
)
def test_a_faulty_table_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        control(**keys)
