import os
from pathlib import Path

import numpy as np
import pytest

from shinbo_cli.measure import measuring
from tests.batch.plant import MACHINE, lines, record, signal


@pytest.fixture
def analyze(cli):
    record("a.wav", "outer")
    return lambda *words: lines(cli("analyze", "a.wav", *words).stdout)[0]


@pytest.mark.parametrize(
    ("before", "flags", "together"),
    [
        ((*MACHINE, "--harmonics", 4), (), (*MACHINE, "--harmonics", 4)),
        ((), (*MACHINE, "--harmonics", 3), (*MACHINE, "--harmonics", 3)),
        (MACHINE, ("--rpm", 1780), ("--rpm", 1780, "--bearing", 6205)),
        (("--rpm", 1797, "--bpfo", 50), ("--bearing", 6205), MACHINE),
        (("--rank", 3), ("--rank", 3, "--fs", 12_000, "--channel", 1), ("--rank", 3)),
    ],
)
def test_a_saved_result_scores_as_analyze_would(cli, analyze, monkeypatch, before, flags, together):
    saved, expected = analyze(*before)["result"], analyze(*together)
    Path("a.wav").unlink()
    monkeypatch.delattr(measuring, "measure")
    assert lines(cli("score", saved, *flags).stdout) == [expected | {"result": saved}]


def test_the_config_is_remembered_and_can_be_laid_over(cli):
    record("two.wav", samples=np.column_stack([signal(seed=1), signal("outer", 2)]))
    entry = '[[machine]]\nname = "m{0}"\npattern = "*"\nchannel = {0}\nrpm = {1}\nbearing = 6205\n'
    Path("plant.toml").write_text(entry.format(1, 900) + entry.format(2, 1797))
    configured = cli("analyze", "two.wav", "--config", "plant.toml").stdout
    assert cli("score", stdin=configured).stdout == configured
    bare = cli("analyze", "two.wav", "--channel", "all").stdout
    again = lines(cli("score", "--config", "plant.toml", stdin=bare).stdout)
    for key in ("machine", "verdict"):
        assert [line[key] for line in again] == [line[key] for line in lines(configured)]


def test_a_recording_is_analysed(cli, analyze):
    expected = analyze(*MACHINE)
    assert lines(cli("score", "a.wav", *MACHINE).stdout) == [expected]
    (piped,) = lines(cli("score", *MACHINE, stdin=Path("a.wav").read_bytes()).stdout)
    assert piped["verdict"] == expected["verdict"]


def test_errors_in_the_pipe_pass_on(cli, analyze):
    piped = cli("analyze", "missing.wav").stdout + cli("analyze", "a.wav").stdout
    result = cli("score", *MACHINE, stdin=piped)
    bad, good = lines(result.stdout)
    assert (result.exit_code, bad, good["verdict"]["fault"]) == (1, lines(piped)[0], "outer")
    assert cli("score", *MACHINE, "--fail-on", "fault", stdin=piped).exit_code == 3


def test_a_log_is_taken_by_its_name(cli, analyze):
    Path("log.jsonl").write_text(cli("analyze", "a.wav").stdout, "utf-16")
    result = cli("score", "log.jsonl", *MACHINE, "--alarm-on", "alert")
    assert (result.exit_code, lines(result.stdout)[0]["verdict"]["fault"]) == (3, "outer")


def test_with_no_input_it_takes_the_latest_result_and_says_which(cli, analyze):
    latest, older = analyze()["result"], analyze("--seed", 1)["result"]
    os.utime(older, (1e9, 1e9))
    result = cli("score", "--harmonics", 6)
    assert lines(result.stdout)[0]["result"] == latest
    assert latest in result.stderr
    assert {line["result"] for line in lines(cli("score", "shinbo-results").stdout)} == {
        latest,
        older,
    }


def test_what_would_need_a_new_factorization_is_refused(cli, analyze):
    result = cli("score", analyze()["result"], "--rank", 2, "--start", 0.5)
    assert result.exit_code == 1
    assert "--rank 2" in result.stderr
    assert "--start 0.5" in result.stderr


def test_nothing_to_score(cli, analyze):
    unsaved = cli("analyze", "a.wav", "--no-save").stdout
    for result, message in (
        (cli("score"), "holds no saved result"),
        (cli("score", "-"), "standard input: is empty"),
        (cli("score", stdin=unsaved), "without --no-save"),
        (cli("score", "gone.shinbo.h5"), "no such saved result"),
    ):
        assert (result.exit_code, message in result.stderr) == (1, True)
