import pytest

from piperig.errors import InputError
from piperig.rig.rig import load_rig, restore_rig
from piperig.units import Kind

RIG = """\
name = "Prüfstand"

[fluid]
name = "water"
temperature = "20 °C"

[buses.rs485]
port = "/dev/ttyUSB0"

[instruments.meter]
driver = "siemens-mag6000"
bus = "rs485"
address = 1
rate = "5 Hz"

[instruments.box]
driver = "modbus"
bus = "rs485"
address = 7
rate = "5 Hz"
outputs.dp = { register = 10, function = 3, type = "float32", order = "ABCD", unit = "kPa" }

[instruments.dac]
driver = "waveshare-ao8"
bus = "rs485"
address = 9

[channels.flow]
source = "meter.flow"
accuracy = "0.4 % of reading"

[channels.dp]
source = "box.dp"
max = "2 bar"

[control]
output = "dac.ch1"
range = ["4 mA", "20 mA"]
safe = "4 mA"

[sections.straight]
flow = "flow"
dp = "dp"
elements = [
  { type = "pipe", diameter = "25 mm", length = "5 m", roughness = "0.045 mm" },
  { type = "loss", diameter = "25 mm", zeta = 0.5, count = 3 },
]
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        path = tmp_path / "rig.toml"
        path.write_bytes(text.encode(encoding))
        return load_rig(path)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_saved_by_notepad_reads_the_same(load, encoding):
    rig = load(RIG.replace("\n", "\r\n"), encoding)
    assert rig.name == "Prüfstand"
    assert rig.fluid.temperature == pytest.approx(293.15)
    assert (rig.kind("flow"), rig.kind("dp")) == (Kind.FLOW, Kind.PRESSURE)
    assert rig.channels["dp"].max == 2e5


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("accuracy", "acuracy", r"channels\.flow: 'acuracy' .* did you mean 'accuracy'"),
        ("[control]", "[controll]", "did you mean 'control'"),
        ('"5 m"', '"5 kg"', r"elements\[1\]\.length: 'kg' measures a mass, not a length"),
        ('"5 m"', "5", r"length: '5' has no unit"),
        ('"5 m"', '"5,5 m"', "decimal point"),
        ('"5 m"', "5 m", r"not valid TOML.*line 45.*quotes"),
        ('"5 m"', "“5 m”", "curly quotes"),
        ('"pipe"', '"pipes"', "did you mean 'pipe'"),
        ("mag6000", "mag600", r"instruments\.meter.*did you mean 'siemens-mag6000'"),
        ('"meter.flow"', '"metre.flow"', r"channels\.flow: .*did you mean 'meter'"),
        ('"meter.flow"', '"meter.flw"', "did you mean 'flow'"),
        ('"meter.flow"', '"box.dp"', "is a pressure, not a volume flow"),
        ('dp = "dp"', 'dp = "dpp"', r"sections\.straight\.dp: .*did you mean 'dp'"),
        ('"2 bar"', '"2 L/s"', "max is not a pressure"),
        ('"dac.ch1"', '"meter.flow"', "cannot be written"),
        ("0.4 % of reading", "0.4 % of span", r"channels\.flow: .*how large"),
        ('max = "2 bar"', 'calibration = "absent.toml"', r"absent\.toml cannot be read"),
        ('name = "Prüfstand"', "x = " + "[" * 50 + "]" * 50, "nests deeper"),
        ('name = "Prüfstand"', "x = " + "[" * 5000 + "]" * 5000, "nests deeper"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named_with_its_place_and_remedy(load, right, wrong, message):
    with pytest.raises(InputError, match=message) as refusal:
        load(RIG.replace(right, wrong))
    assert "rig.toml" in str(refusal.value)


def test_a_rig_is_restored_from_its_texts_without_its_files(load, tmp_path):
    shipped = load(RIG).texts["drivers/siemens-mag6000.toml"]
    own = tmp_path / "drivers" / "lab-meter.toml"
    own.parent.mkdir()
    own.write_text(shipped, encoding="utf-8")
    texts = dict(load(RIG.replace("siemens-mag6000", "lab-meter")).texts)
    own.unlink()
    assert restore_rig(texts, "run 1").kind("flow") is Kind.FLOW
