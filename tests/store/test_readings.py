import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from piperig.records import Quality, Reading
from piperig.store import Store, Tally, Trace, columns, zoom_step

T0 = 1_767_225_600.0  # 2026-01-01


@pytest.fixture
def store(tmp_path):
    with Store.open(tmp_path / "rig.db", create=True) as store:
        store.start_run("log", "bench", T0, {})
        yield store


def query(store, sql, *arguments):
    """Ask as any other program would."""
    with closing(sqlite3.connect(store.path)) as client:
        return client.execute(sql, arguments).fetchall()


def good(time, value, channel="dp"):
    return Reading(time, channel, value, value)


def test_a_plain_client_sees_each_reading_at_once_and_exactly(store):
    store.add_readings(1, [Reading(T0 + 0.123456, "flow", 0.1 + 0.2, 1e-300)])
    store.add_readings(1, [Reading(T0 + 1, "flow", None, 21.5, Quality.DEVICE_FAULT)])
    assert query(store, "SELECT * FROM readings") == [
        (T0 + 0.123456, 1, "flow", 0.1 + 0.2, 1e-300, "good"),
        (T0 + 1, 1, "flow", None, 21.5, "device_fault"),
    ]
    names = query(store, "SELECT name FROM pragma_table_info('readings')")
    assert [name for (name,) in names] == ["time", "run", "channel", "value", "raw", "quality"]


@pytest.mark.parametrize("condition", ["time > 5", "channel = 'dp'", "run = 1 AND time < 9"])
def test_a_clients_filter_scans_no_samples(store, condition):
    plan = query(store, f"EXPLAIN QUERY PLAN SELECT * FROM readings WHERE {condition}")
    (step,) = [row[3] for row in plan if "samples" in row[3]]
    assert step.startswith("SEARCH") and ("time" in step) == ("time" in condition)


@pytest.mark.parametrize("value", [math.nan, math.inf, None])
def test_a_value_that_is_no_number_is_never_stored_as_good(store, value):
    store.add_readings(1, [good(T0, value)])
    assert query(store, "SELECT value, quality FROM readings") == [(None, "device_fault")]


def test_a_clock_that_steps_back_overwrites_nothing_and_the_order_is_kept(store):
    times = [T0, T0 + 1, T0 + 2, T0 + 1, T0 + 2, T0 + 2, T0 - 5]
    for number, time in enumerate(times):
        store.add_readings(1, [good(time, float(number))])
    as_taken = query(store, "SELECT value, time FROM samples ORDER BY series, time")
    assert [value for value, _ in as_taken] == [0, 1, 2, 3, 4, 5, 6]
    assert [time for _, time in as_taken] == pytest.approx(times, abs=1e-6, rel=0)
    assert store.trace("dp").value.tolist() == [6, 0, 1, 3, 2, 4, 5]
    assert store.latest()["dp"].value == 6
    assert store.tallies()["dp"][:3] == (7, 0, T0 - 5)


@pytest.mark.parametrize("change", ["DELETE FROM samples", "UPDATE samples SET raw = 0"])
def test_readings_cannot_be_changed_by_a_slip(store, change):
    store.add_readings(1, [good(T0, 1.0)])
    with pytest.raises(sqlite3.IntegrityError, match="only be added"):
        query(store, change)


def test_reasons_follow_their_readings_into_order_of_time(store):
    faults = [(9, Quality.TIMEOUT), (2, Quality.BAD_FRAME)]
    store.add_readings(1, [good(5, 1.0), *(Reading(t, "dp", None, None, q) for t, q in faults)])
    assert store.trace("dp").quality.tolist() == ["bad_frame", "good", "timeout"]
    assert store.trace("dp", start=5, end=9).faults == {"timeout": 1}
    assert store.faults("dp") == {"timeout": 1, "bad_frame": 1}


@settings(max_examples=40)
@given(
    batches=st.lists(
        st.lists(
            st.tuples(
                st.sampled_from([0, 0.5, 7, 59, 61, 4000, -90]), st.none() | st.integers(-9, 9)
            ),
            max_size=12,
        ),
        max_size=10,
    ),
    step=st.sampled_from([5, 60, 90, 120, 600, 3600, 86400]),
)
def test_means_agree_with_sql_over_the_readings(tmp_path_factory, batches, step):
    with Store.open(tmp_path_factory.mktemp("means") / "rig.db", create=True) as store:
        store.start_run("log", "bench", T0, {})
        time = T0
        for batch in batches:
            store.add_readings(
                1,
                [
                    Reading(time := time + gap, "dp", x, x, "timeout" if x is None else "good")
                    for gap, x in batch
                ],
            )
        means = store.means("dp", step)
        expected = query(
            store,
            "SELECT CAST(time / ?1 AS INT) * ?1, count(value), sum(value IS NULL), avg(value),"
            " min(value), max(value) FROM readings GROUP BY 1 ORDER BY 1",
            step,
        )
        tally = store.tallies().get("dp", Tally(0, 0, 0, 0))
    found = np.column_stack([means.time, means.count, means.bad, means.mean, means.min, means.max])
    np.testing.assert_allclose(found, np.array(expected, float).reshape(-1, 6), rtol=1e-14)
    assert tally.good + tally.bad == sum(map(len, batches))


def test_long_means_come_from_rollups_and_span_runs(store):
    second = store.start_run("log", "bench", T0, {})
    for run, start in ((1, T0), (second, T0 + 5400)):
        time = start + np.arange(5400.0)
        store.add_traces(run, {"dp": Trace(time, time - T0, time)})
    with closing(sqlite3.connect(store.path)) as client:
        client.executescript("DROP TRIGGER no_delete; DELETE FROM samples")
    assert store.means("dp", 3600).mean.tolist() == [1799.5, 5399.5, 8999.5]
    assert store.means("dp", 3600, runs=[second]).count.tolist() == [1800, 3600]
    assert store.means("dp", 3600, start=T0 + 3700, end=T0 + 3800).min.tolist() == [3600]


def test_a_failed_transaction_leaves_nothing_and_can_be_repeated(store):
    readings = [good(T0 + 30 * i, 1.0) for i in range(10)]
    with pytest.raises(KeyError), store.transaction():
        store.add_readings(1, readings)
        raise KeyError
    assert store.channels() == []
    store.add_readings(1, readings)
    assert store.trace("dp").time.tolist() == [reading.time for reading in readings]
    assert store.means("dp", 3600).count.tolist() == [10]


def test_another_connection_can_continue_a_run(store):
    store.add_readings(1, [good(T0, 1.0), good(T0 + 1, 2.0)])
    store.add_readings(1, [good(T0 + 2, 3.0)])
    with Store.open(store.path, write=True) as later:
        later.add_readings(1, [good(T0 + 2, 4.0), good(T0 + 70, 5.0)])
    assert store.means("dp", 60).mean.tolist() == [2.5, 5.0]


def test_whole_traces_keep_tied_and_unsorted_rows(store):
    time, value = np.array([3.0, 1, 1, 1, 2]), np.array([5, 1, np.nan, 3, np.inf])
    store.add_traces(1, {"dp": Trace(time, value, value)})
    trace = store.trace("dp")
    np.testing.assert_allclose(trace.time, [1, 1, 1, 2, 3], rtol=1e-15)
    np.testing.assert_array_equal(trace.value, [1, np.nan, 3, np.nan, 5])
    assert trace.reasons == ("no_input", "out_of_range")


@pytest.mark.parametrize("old_sqlite", [False, True])
def test_a_long_trace_reads_back_bit_for_bit(store, monkeypatch, old_sqlite):
    if old_sqlite:
        monkeypatch.setattr(columns, "_KEEPS_ZERO_BYTES", False)
    monkeypatch.setattr(columns, "_ROWS_AT_ONCE", 100)
    random = np.random.default_rng(1)
    value = random.normal(size=300) * 10.0 ** random.integers(-300, 300, 300)
    value[:3] = 0, np.nan, 2
    store.add_traces(1, {"dp": Trace(np.arange(300) / 7, value, value[::-1])})
    trace = store.trace("dp")
    found = [trace.time, trace.value, trace.raw]
    np.testing.assert_array_equal(found, [np.arange(300) / 7, value, value[::-1]])


def test_a_trace_cannot_call_a_missing_value_good(store):
    missing = np.full(3, np.nan)
    store.add_traces(1, {"dp": Trace(np.arange(3.0), missing, missing, ("good", "?", "timeout"))})
    assert store.trace("dp").reasons == ("no_input", "no_input", "timeout")


def test_a_reading_takes_at_most_40_bytes(store):
    values = np.random.default_rng(1).random((60_000, 2)).tolist()
    empty = query(store, "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
    for start in range(0, len(values), 300):
        rows = enumerate(values[start : start + 300], start)
        store.add_readings(1, [Reading(T0 + 0.1 + i // 3, "abc"[i % 3], *x) for i, x in rows])
    full = query(store, "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
    assert (full[0][0] - empty[0][0]) / len(values) <= 40


@pytest.mark.parametrize(
    ("span", "step"), [(60, 0.06), (3600, 3.6), (86400, 120), (365 * 86400, 43200)]
)
def test_zoom_step(span, step):
    assert zoom_step(span, 1000) == pytest.approx(step)
