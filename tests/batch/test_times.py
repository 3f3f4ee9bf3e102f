from datetime import UTC, datetime

import pytest

from shinbo_cli.batch.times import recording_time, time_in_name


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("2004.02.12.10.32.39", "2004-02-12T10:32:39"),
        ("pump3_20250301_103000.wav", "2025-03-01T10:30:00"),
        ("20250301103059.wav", "2025-03-01T10:30:59"),
        ("20250301103059123.wav", "2025-03-01T10:30:59"),
        ("2025-03-01 10h30m15s.csv", "2025-03-01T10:30:15"),
        ("2025-03-01T10-30.wav", "2025-03-01T10:30:00"),
        ("data-20130307T015746Z.mat", "2013-03-07T01:57:46+00:00"),
        ("2025-03-01T10:30:00.250+01:00.wav", "2025-03-01T10:30:00+01:00"),
        ("20250301T103000-0500.wav", "2025-03-01T10:30:00-05:00"),
        ("20250301_103000-0100.wav", "2025-03-01T10:30:00"),
        ("2025-03-01_103000_Zone1.wav", "2025-03-01T10:30:00"),
        ("/d/2025/03/01/103000.wav", "2025-03-01T10:30:00"),
        ("/d/2025-03-01/10-30-00.wav", "2025-03-01T10:30:00"),
        ("fan_2025-03-01.wav", "2025-03-01T00:00:00"),
        ("2025-03-01_1797rpm.wav", "2025-03-01T00:00:00"),
        ("2025-03-01_1200rpm.wav", "2025-03-01T00:00:00"),
        ("s_1700000000.wav", "2023-11-14T22:13:20+00:00"),
        ("/2025-03-01_10-30/a.wav", None),
        ("01-03-2025.wav", None),
        ("20251399_103000.wav", None),
        ("serial_0123456789.wav", None),
        ("bearing_6205_1797.wav", None),
    ],
)
def test_time_in_name(path, expected):
    moment = time_in_name(path)
    assert (moment and moment.isoformat()) == expected


def test_metadata_wins_then_the_name_then_the_modification_time():
    named, mtime_ns = "2025-03-01.wav", 86_400 * 10**9
    assert recording_time("2020-01-02", named, mtime_ns) == (datetime(2020, 1, 2), "metadata")
    assert recording_time("1970-01-01", named, mtime_ns) == (datetime(2025, 3, 1), "name")
    assert recording_time(None, "a.wav", mtime_ns) == (datetime(1970, 1, 2, tzinfo=UTC), "mtime")
