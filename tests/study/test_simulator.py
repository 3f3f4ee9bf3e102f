import re
import shlex

import numpy as np
import pytest
from scipy import signal

from shinbo_cli import load
from shinbo_cli.study.scenario import Scenario
from shinbo_cli.study.simulator import simulate


def test_the_seed_decides_the_samples():
    first, again, other = (simulate(Scenario(knocks_per_s=5, seed=s)).samples for s in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_the_fault_has_the_size_that_was_asked():
    made = simulate(Scenario(snr_db=-10, tones=0))
    ratio = np.mean(made.fault_signal**2) / np.mean((made.samples - made.fault_signal) ** 2)
    assert ratio == pytest.approx(0.1)
    assert not simulate(Scenario(fault="none")).fault_signal.any()


@pytest.mark.parametrize(
    ("fault", "order", "load_order"),
    [("outer", 3.5848, None), ("inner", 5.4152, 1), ("ball", 4.7135, 0.99 * 0.3983)],
)
def test_impacts_slip_and_follow_the_load(fault, order, load_order):
    made = simulate(Scenario(fault=fault, rpm=1200, slip=0.01, duration_s=4))
    envelope = np.abs(signal.hilbert(made.fault_signal))
    turns = 20 * np.arange(len(envelope)) / 50_000

    def depth(at_order):
        return abs(np.mean(envelope * np.exp(2j * np.pi * at_order * turns))) / envelope.mean()

    assert depth(0.99 * order) > 0.9 and depth(order) < 0.2
    assert depth(0.99 * order + load_order) > 0.4 if load_order else depth(0.99 * order + 1) < 0.1


def test_each_sample_file_is_what_its_command_makes(cli, sample_data, tmp_path):
    commands = re.findall(r"`shinbo (simulate .*?)`", (sample_data / "README.md").read_text())
    assert len(commands) == len(list(sample_data.iterdir())) - 1
    for words in map(shlex.split, commands):
        assert cli(*words).exit_code == 0
        made, kept = load(tmp_path / words[1]), load(sample_data / words[1])
        np.testing.assert_allclose(made.samples, kept.samples, atol=1e-6)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["x.mp3"], "end the name with"),
        (["x.wav", "--fs", 100], "raise --fs"),
        (["x.wav", "--duration", "nan"], "--duration"),
        (["x.wav", "--resonance", 30_000], "half of --fs"),
        (["kept.wav"], "--force"),
    ],
)
def test_impossible_requests_are_refused_and_nothing_is_overwritten(cli, tmp_path, words, message):
    (tmp_path / "kept.wav").write_text("a recording")
    run = cli("simulate", *words)
    assert run.exit_code == 2 and message in run.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a recording"]
