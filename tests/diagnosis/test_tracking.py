import numpy as np
from scipy import signal

from shinbo_cli.diagnosis.tracking import lead_s, steadied
from shinbo_cli.diagnosis.views import Trace, views_of

TIMES_S = np.arange(50_000) / 5000


def trace_running_ahead(by_s):
    pulses = np.exp(3 * np.cos(2 * np.pi * 100 * (TIMES_S + by_s)))
    power = pulses * np.random.default_rng(0).exponential(size=len(TIMES_S))
    return Trace("full_band", None, (0, 1), 5000, power)


def view_of(trace):
    return views_of([trace], 1000)[0]


def test_a_steady_machine_needs_no_tracking():
    assert lead_s(view_of(trace_running_ahead(0)), 100) is None


def test_the_wander_is_recovered_and_undone():
    true_s = 0.004 * np.sin(2 * np.pi * 0.3 * TIMES_S)
    trace = trace_running_ahead(true_s)
    lead = lead_s(view_of(trace), 100)
    found_s = np.interp(TIMES_S, np.linspace(0, 10, len(lead)), lead)
    # A straight line in the error is only a slightly different steady speed.
    assert np.std(signal.detrend(found_s - true_s)) < 0.1 * np.std(true_s)
    (steady,) = steadied([trace], lead)
    before, after = (view_of(t).spectrum.peak_near(300, 8)[1] for t in (trace, steady))
    assert after > 4 * before
