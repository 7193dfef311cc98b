import pytest


def test_the_demo_recovers_every_hidden_truth(piperig, tmp_path):
    checks = {check["name"]: check for check in piperig("demo", tmp_path, "--json").json["checks"]}
    assert checks.keys() >= {"n", "c_s", "roughness", "crossing"}
    for check in checks.values():
        assert check["estimate"]["low"] < check["truth"] < check["estimate"]["high"], check
    assert checks["n"]["estimate"]["high"] - checks["n"]["estimate"]["low"] < 0.1
    assert checks["roughness"]["truth"] == pytest.approx(0.18e-3)  # simulators/demo.toml
    assert checks["crossing"]["truth"] == pytest.approx(240 * 86400, rel=0.01)

    assert {path.name for path in tmp_path.iterdir()} == {"rig.toml", "rig.db", "report.html"}
    assert "truth" not in (tmp_path / "rig.toml").read_text(encoding="utf-8")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for part in ("Measured and predicted", "System curve", "Moody", "exchanger: Fouling"):
        assert part in report

    # The commands give from its files what the demo gave.
    fit = piperig("fit", "system", tmp_path / "rig.db", "--section", "straight", "--json").json
    assert fit["n"] == checks["n"]["estimate"]


def test_the_demo_overwrites_nothing(piperig, tmp_path):
    (tmp_path / "rig.toml").write_text("mine")
    outcome = piperig("demo", tmp_path)
    assert outcome.status == 2
    assert "--overwrite" in outcome.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
