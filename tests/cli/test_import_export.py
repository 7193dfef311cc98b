import csv
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import openpyxl
import pytest

from piperig.store import Note, Store

POINTS = "Q (L/s),dp trial 1 (kPa),dp trial 2 (kPa),T (°C)\n0,0.1,0.1,20\n" + "".join(
    f"{q},{9 * q**1.8:.2f},{9.1 * q**1.8:.2f},2{q:.0f}\n" for q in (0.5, 1, 1.5, 2, 3)
)
PIPE = ("--diameter", "25 mm", "--length", "5 m")


def log(rows, stamp="2024-03-01 10:{:02d}:00", header="time"):
    lines = (f"{stamp.format(i)},{1 + i / 8},{10 + i / 3:.4f},{i}\n" for i in rows)
    return f"{header},flow (L/s),dp (kPa),Pump speed (Hz)\n" + "".join(lines)


def stored(database):
    with closing(sqlite3.connect(database)) as db:
        return db.execute(
            "SELECT channel, time, value, quality FROM readings ORDER BY 1, 2"
        ).fetchall()


@pytest.fixture
def put(piperig, tmp_path, monkeypatch):
    """Import text into rig.db, in a folder of its own."""
    monkeypatch.chdir(tmp_path)

    def run(text, *options):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        return piperig("import", "in.csv", "--db", "rig.db", "--json", *options)

    return run


def test_readings_are_stored_in_si(put):
    assert put(log([0])).json["added"] == 3
    assert stored("rig.db") == [
        ("Pump_speed", 1709287200, 0, "good"),
        ("dp", 1709287200, 10_000, "good"),
        ("flow", 1709287200, 0.001, "good"),
    ]


@pytest.mark.parametrize("form", [{}, {"stamp": "{}", "header": "time (min)"}])
def test_only_what_is_new_is_added(put, form):
    added = [put(log(rows, **form)).json["added"] for rows in (range(10), range(10), range(5, 15))]
    assert added == [30, 0, 15]
    assert [value for name, _, value, _ in stored("rig.db") if name == "Pump_speed"] == list(
        range(15)
    )
    with Store.open(Path("rig.db")) as store:
        assert len(store.runs()) == 1  # so that the latest run is the whole record


def test_rows_that_share_a_time_stamp_are_all_kept_once(put):
    text = "time,dp (Pa)\n" + "".join(f"2024-03-01 10:0{i // 3},{i}\n" for i in range(9))
    assert [put(text).json["added"] for _ in range(2)] == [9, 0]


def test_another_record_at_the_same_times_is_refused(put):
    put(log(range(5)))
    before = stored("rig.db")
    outcome = put(log(range(9)).replace("kPa", "bar").replace("L/s", "gpm"))
    assert (outcome.status, "other values" in outcome.err) == (2, True)
    assert stored("rig.db") == before


def test_one_bad_file_imports_none(put, piperig, tmp_path):
    (tmp_path / "good.csv").write_text(log(range(5)))
    outcome = put(log(range(5), "01/02/2024 10:{:02d}"), "good.csv")
    assert (outcome.status, "--date-order" in outcome.err) == (2, True)
    assert not (tmp_path / "rig.db").exists()


def test_imported_points_fit_as_the_table_does(put, piperig):
    assert [put(POINTS, *PIPE).json["added"] for _ in range(2)] == [30, 0]
    direct = piperig("fit", "friction", "in.csv", *PIPE, "--json").json["points"]
    imported = piperig("fit", "friction", "rig.db", "--json").json["points"]
    for key in ("label", "re", "lambda"):
        assert [p[key] for p in imported] == pytest.approx([p[key] for p in direct])


@pytest.mark.parametrize("target", [["out.csv"], ["out.csv", "--decimal-comma"], ["out.xlsx"]])
def test_readings_and_notes_read_back_unchanged(put, piperig, target):
    put(log(range(8), "2024-03-01 10:{:02d}:00.125").replace("10.6667", "timeout"))
    notes = [Note(1709287230, '=HYPERLINK("x"); 1,5\nμ'), Note(1709287290, "acid", cleaning=True)]
    with Store.open("rig.db", write=True) as store:
        for note in notes:
            store.add_note(note)
    assert piperig("export", "rig.db", *target).status == 0
    assert piperig("import", target[0], "--db", "copy.db").status == 0
    before, after = stored("rig.db"), stored("copy.db")
    assert ("dp", 1709287320.125, None, "timeout") in after
    assert [(*row[:2], row[3]) for row in after] == [(*row[:2], row[3]) for row in before]
    assert [row[2] or 0 for row in after] == pytest.approx([row[2] or 0 for row in before], 1e-13)
    with Store.open("copy.db") as store:
        assert store.notes() == notes


def test_a_note_never_becomes_a_formula(put, piperig, tmp_path):
    put("time,dp (Pa),note\n2024-03-01,-5,=1+1\n2024-03-02,2,@SUM(A1)\n")
    piperig("export", "rig.db", "out.xlsx")
    cell = openpyxl.load_workbook("out.xlsx").active["C2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    rows = list(csv.reader(piperig("export", "rig.db", "-").out.splitlines()))
    assert [row[1:] for row in rows] == [["dp (Pa)", "note"], ["-5", "'=1+1"], ["2", "'@SUM(A1)"]]


def test_resampling(put, piperig):
    put(log(range(6)))
    out = piperig("export", "rig.db", "-", "--every", "3min", "--channel", "Pump_speed").out
    assert out == "time (UTC),Pump_speed (Hz)\n2024-03-01 10:00:00,1\n2024-03-01 10:03:00,4\n"


@pytest.mark.parametrize("target", [["out.csv", "--decimal-comma"], ["out.xlsx"]])
def test_points_read_back_unchanged(put, piperig, target):
    put(POINTS)
    piperig("export", "in.csv", *target)
    before, after = (piperig("fit", "system", f, "--json").json for f in ("in.csv", target[0]))
    for key in ("flow", "dp"):
        assert [p[key] for p in after["points"]] == pytest.approx(
            [p[key] for p in before["points"]]
        )


def test_results(put, piperig, tmp_path):
    put(POINTS, *PIPE)
    fit = piperig("fit", "system", "rig.db", "--json").json
    (tmp_path / "fit.json").write_text(json.dumps(fit))
    piperig("export", "rig.db", "all.xlsx", "--what", "results")
    piperig("export", "fit.json", "one.xlsx")
    expected = pytest.approx([fit["n"][key] for key in ("value", "low", "high")])
    for file, name in (("all.xlsx", "system.n"), ("one.xlsx", "n")):
        rows = {row[0]: row[1:4] for row in openpyxl.load_workbook(file)["results"].values}
        assert list(rows[name]) == expected


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["rig.db", "in.csv"], "--overwrite"),
        (["in.csv", "in.csv", "--overwrite"], "is the source"),
        (["rig.db", "out.txt"], ".csv or .xlsx"),
        (["rig.db", "out.csv", "--channel", "flwo"], "did you mean 'flow'"),
    ],
)
def test_an_export_that_cannot_be_made_touches_nothing(put, piperig, tmp_path, arguments, cause):
    put(log(range(3)))
    outcome = piperig("export", *arguments)
    assert (outcome.status, cause in outcome.err) == (2, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "rig.db"]
    assert (tmp_path / "in.csv").read_text() == log(range(3))
