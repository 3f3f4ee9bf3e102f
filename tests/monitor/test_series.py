import time

import pytest

from shinbo_cli.monitor.series import gather, latest_records, on_one_clock
from tests.monitor.histories import entry


@pytest.fixture
def an_hour_east(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1")
        time.tzset()
        yield
    time.tzset()


def test_naive_and_zoned_times_fall_in_one_order(an_hour_east):
    times = "2025-01-01T09:45Z", "2025-01-01T10:30", "2025-01-01T12:00+05:00"
    entries = [entry(f"/pump/{number}", when) for number, when in enumerate(times)]
    (series,) = gather(entries)
    assert [f"{moment:%H:%M}" for moment in on_one_clock(series.points)] == [
        "08:00",
        "10:30",
        "10:45",
    ]
    assert latest_records(entries) == [entries[0].record]


def test_a_machine_is_its_name_or_else_its_folder():
    paths = "/a/pump/x", "/b/pump/x", "/a/fan 10/x", "/a/fan 2/2025/03/x", "/a/fan 2/2025-04-01/x"
    entries = [entry(path, "2025-01-01") for path in paths]
    entries += [entry("/a/pump/y", "2025-01-01", machine="mill", channel=name) for name in "21"]
    assert [(one.machine, one.channel, len(one.points)) for one in gather(entries)] == [
        ("a/pump", "1", 1),
        ("b/pump", "1", 1),
        ("fan 2", "1", 2),
        ("fan 10", "1", 1),
        ("mill", "1", 1),
        ("mill", "2", 1),
    ]


def test_a_recording_analysed_again_is_one_point():
    entries = [entry("/d/x", "2025-01-01"), entry("/d/x", "2025-01-01", "fault", machine="mill")]
    (series,) = gather(entries)
    assert (series.machine, [point.status for point in series.points]) == ("mill", ["fault"])
