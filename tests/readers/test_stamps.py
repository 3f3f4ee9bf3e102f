from datetime import datetime

import numpy as np
import pytest

from shinbo_cli.readers.channels.stamps import clock_column, parse_moment


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("2024-03-05T10:20:30.25+01:00", "2024-03-05T10:20:30.25+01:00"),
        ("05.03.2024 10:20:30,5", "2024-03-05T10:20:30.5"),
        ("3/25/2024 12:20:30 AM", "2024-03-25T00:20:30"),
        ("25/03/2024 1:20:30 pm", "2024-03-25T13:20:30"),
        ("05-Mar-98 10:20:30", "1998-03-05T10:20:30"),
        ("05/03/2024 10:20:30", None),
        ("2024-13-05 10:20:30", None),
        ("10:20:30", None),
    ],
)
def test_a_moment_is_read_only_beyond_doubt(text, moment):
    assert parse_moment(text) == (moment and datetime.fromisoformat(moment))


def test_a_column_whose_cells_differ_in_shape():
    cells = ["9:59:59.50", "9:59:59.75", "10:00:00", "10:00:00.25", "9:5x:59.50", ""]
    expected = [35_999.5, 35_999.75, 36_000, 36_000.25, np.nan, np.nan]
    np.testing.assert_allclose(clock_column(np.array(cells, "S20")), expected, rtol=1e-14)
