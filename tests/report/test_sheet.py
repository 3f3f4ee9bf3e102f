import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from shinbo_cli.report.plots.sheet import min_max


@given(st.integers(2, 5000), st.integers(1, 900), st.floats(0, 1), st.sampled_from([-9.0, 9.0]))
def test_decimation_keeps_a_lone_spike_in_its_place(count, columns, where, height):
    x, y, at = np.arange(float(count)), np.zeros(count), int(where * (count - 1))
    y[at] = height
    y[at - 1] = np.nan
    thin_x, thin_y = min_max(x, y, y, columns)
    assert len(thin_y) <= 2 * columns
    peak = np.nanargmax(np.abs(thin_y))
    assert thin_y[peak] == height
    assert abs(thin_x[peak] - at) <= count / columns
