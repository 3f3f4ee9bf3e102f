import csv
import io
import re
from pathlib import Path

import pytest

from tests.batch.plant import lines, record
from tests.monitor.histories import FAULT, STOPPED, WELL, daily, write

LOUD = {"status": "inconclusive", "rms": 1.234e-5, "kurtosis": 123.4, "crest_factor": 123.4}


@pytest.fixture
def trend(cli):
    pump = daily([WELL] * 4 + [FAULT] * 3 + [LOUD | {"velocity_rms_mm_s": 12.3, "iso_zone": "D"}])
    write(Path("h.db"), pump[::-1] + daily([{"machine": "=[bold]$x^$"}], "/plant/fan"))
    return lambda *words: cli("trend", "--history", "h.db", *words)


def test_json_is_in_time_order_with_the_departure_marked(trend):
    points = lines(trend("--machine", "pump").stdout)
    assert [point["recorded_at"][:10] for point in points] == [f"2025-01-0{n}" for n in range(1, 9)]
    assert [point["departed"] for point in points] == [False] * 4 + [True] * 4
    (marked,) = [point for point in points if point["departure"]]
    assert (marked, marked["fault"], marked["score"]) == (points[4], "outer", 40)


def test_last_keeps_the_baseline_and_since_starts_a_new_one(trend):
    assert [point["departed"] for point in lines(trend("--last", 1).stdout)] == [False, True]
    assert [point["departed"] for point in lines(trend("--since", "2025-01-05").stdout)] == [
        False
    ] * 4


def test_each_row_has_the_condition_that_was_known_then(trend):
    points = lines(trend("--machine", "pump").stdout)
    assert [point["condition"] for point in points] == ["ok"] * 4 + ["alert"] * 3 + ["alert"]
    assert points[4]["reasons"] == ["The verdict is fault."]


def test_the_score_is_that_of_the_part_that_is_named(cli):
    write("h.db", daily([FAULT | {"verdict": {"scores": {"outer": 12.0, "cage": 90.0}}}]))
    assert lines(cli("trend", "--history", "h.db").stdout)[0]["score"] == 12


def test_csv(trend):
    rows = list(csv.DictReader(io.StringIO(trend("--format", "csv").stdout)))
    assert (len(rows), rows[0]["machine"], rows[5]["score_outer"]) == (9, "'=[bold]$x^$", "40.0")


def test_the_table_fits_80_columns_uncut(trend, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = trend("--format", "table").stdout
    assert "=[bold]$x^$, channel 1" in text
    assert re.search("> 2025-01-05 00:00 +alert +fault outer", text)
    assert "1.23e-05  123.4  12.3 D" in text
    assert max(map(len, text.splitlines())) <= 80


def test_a_plot_for_each_machine(trend):
    assert trend("--plot", "t.svg").exit_code == 0
    assert sorted(path.name for path in Path().glob("*.svg")) == ["t-bold-x-1.svg", "t-pump-1.svg"]
    assert "First lasting departure" in Path("t-pump-1.svg").read_text()
    trend("--plot", "one.png", "--machine", "pump")
    assert Path("one.png").read_bytes().startswith(b"\x89PNG")


def test_a_fault_stands_until_a_usable_recording_clears_it(trend):
    assert trend("--fail-on", "fault").exit_code == 3
    write(Path("h.db"), daily([STOPPED] * 9)[-1:])
    assert trend("--fail-on", "fault").exit_code == 3
    write(Path("h.db"), daily([WELL] * 10)[-1:])
    assert trend("--fail-on", "fault").exit_code == 0


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("--machine pmup", 1, "no machine 'pmup'; there are 'pump'"),
        ("--since 2030-01-01", 1, "holds no results since"),
        ("--since yesterday", 2, "2025-03-01"),
        ("--plot t.gif", 2, ".png, .svg or .pdf"),
        ("--history none.db", 1, "none.db: no such history"),
    ],
)
def test_refusals(trend, words, code, message):
    result = trend(*words.split())
    assert (result.exit_code, result.stdout) == (code, "")
    assert message in result.stderr


def test_without_a_history_it_reads_the_saved_results(cli):
    assert "holds no results" in cli("trend").stderr
    for seed, name in enumerate(("b 2025-01-01.wav", "a 2025-01-02.wav")):
        cli("analyze", record(f"in/{name}", seed=seed), "--iterations", 5)
    cli("analyze", "in", "--iterations", 5, "--rpm", 900, "--history", "h.db")
    Path("shinbo-results/damaged.shinbo.h5").touch()
    result = cli("trend")
    assert (result.exit_code, "damaged.shinbo.h5: damaged" in result.stderr) == (1, True)
    assert lines(result.stdout) == lines(cli("trend", "--history", "h.db").stdout)
    assert [point["rpm"] for point in lines(result.stdout)] == [900, 900]


def test_a_real_run_to_failure(cli, shared):
    flags = "--fs", 20_480, "--rpm", 2000, "--geometry", "16,0.331,2.815,15.17", "--channel", 1
    run = cli("analyze", shared / "recordings/ims-run", *flags, "--history", "h.db", "--no-save")
    points = lines(cli("trend", "--history", "h.db").stdout)
    days = [point["recorded_at"][:10] for point in points]
    assert (len(days), days, points[-1]["condition"]) == (14, sorted(days), "danger")
    printed = [line["condition"]["reasons"] for line in lines(run.stdout)]
    assert printed == [point["reasons"] for point in points]
    for day, point in zip(days, points, strict=True):
        if day <= "2004-02-14":
            assert (point["status"], point["departed"]) == ("no_fault", False)
        if day <= "2004-02-15":
            assert point["condition"] in ("ok", "watch")
        if day >= "2004-02-17":
            assert point["condition"] in ("alert", "danger")
            assert (point["status"], point["fault"], point["departed"]) == ("fault", "outer", True)
