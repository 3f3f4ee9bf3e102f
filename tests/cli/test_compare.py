import csv
import json

import numpy as np
import pytest
import soundfile

from shinbo_cli.nmf import runtime

QUICK = ("--runs", 3, "--iterations", 15)
BASELINES = ["MU", "MU 0.1", "MU 0.5", "SHINBO"]
FS_HZ = 12_000


def records(result):
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in result.stdout.splitlines()]


def write(path, samples):
    soundfile.write(path, samples, FS_HZ, subtype="FLOAT")
    return path


def impacts(seconds=1, knocks=0):
    """A resonance struck 80 times a second in noise, and knocks that ring anywhere."""
    rng, t = np.random.default_rng(0), np.arange(seconds * FS_HZ) / FS_HZ
    x = rng.standard_normal(len(t))
    x += 8 * np.exp(-1500 * (t % (1 / 80))) * np.sin(2 * np.pi * 4000 * t)
    for at in rng.integers(0, len(t) - 48, knocks):
        ring = np.exp(-1500 * t[:48]) * np.sin(2 * np.pi * rng.uniform(600, 4800) * t[:48])
        x[at : at + 48] += 100 * ring
    return x


def test_the_default_synthetic_study_has_the_papers_cases(cli):
    cases = records(cli("compare", "--synthetic", "--runs", 2, "--iterations", 3))
    assert [(case["rank"], case["noise"]) for case in cases] == [
        *((rank, 0) for rank in (3, 4, 5, 6)),
        *((3, noise) for noise in (0.01, 0.05, 0.1)),
    ]
    summary = cases[0]["measures"]["sir_h_db"]
    assert list(summary["methods"]) == BASELINES
    assert len(summary["pairs"]) == 6
    scores = summary["methods"]["SHINBO"]
    assert scores["mean"] == pytest.approx(np.mean(scores["values"]))


def test_csv_holds_the_figures_of_the_json(cli):
    words = "compare", "--synthetic", "--rank", 3, "--rank", 4, *QUICK
    cases = records(cli(*words))
    rows = list(csv.DictReader(cli(*words, "--format", "csv").stdout.splitlines()))
    assert len(rows) == 2 * 4 * 4
    summary = cases[0]["measures"]["sir_h_db"]
    assert (rows[0]["measure"], rows[0]["method"]) == ("sir_h_db", "MU")
    assert float(rows[0]["mean"]) == summary["methods"]["MU"]["mean"]
    (p,) = (pair["p"] for pair in summary["pairs"] if pair["methods"] == ["MU", "SHINBO"])
    assert float(rows[0]["p_vs_shinbo"]) == p


def test_the_table_fits_80_columns_and_the_plot_is_drawn(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    words = "--rank", 3, "--controls", "--format", "table", "--plot", "study.svg"
    table = cli("compare", "--synthetic", *QUICK, *words).stdout
    assert "MU 0.5 – paper Euclid" in table
    assert "…" not in table
    assert max(map(len, table.splitlines())) <= 80
    assert "SIR of H" in (tmp_path / "study.svg").read_text()


def test_the_rate_of_impacts_is_found_blind(cli, tmp_path):
    path = write(tmp_path / "[bold]$x^$.wav", impacts())
    (case,) = records(cli("compare", path, *QUICK, "--plot", "starts.png"))
    assert case["frequency_hz"] == pytest.approx(80, abs=0.5)
    assert case["measures"]["envsi"]["methods"]["SHINBO"]["mean"] > 0.7
    assert "[bold]" in cli("compare", path.name, *QUICK, "--format", "table").stdout


def test_shinbo_leads_mu_under_knocks_and_its_row_steps_alone_do_not(cli, tmp_path):
    path = write(tmp_path / "crusher.wav", impacts(knocks=8))
    words = "--runs", 10, "--iterations", 60, "--fault-freq", 80, "--controls"
    (case,) = records(cli("compare", path, *words))
    summary = case["measures"]["envsi"]
    means = {name: scores["mean"] for name, scores in summary["methods"].items()}
    assert means["SHINBO"] > 1.5 * max(means["MU"], means["rows 0"])
    assert {tuple(pair["methods"]): pair["p"] for pair in summary["pairs"]}["MU", "SHINBO"] < 0.05


def test_a_long_recording_is_cut_with_a_warning(cli, tmp_path):
    result = cli(
        "compare", write(tmp_path / "long.wav", impacts(8)), "--runs", 2, "--iterations", 5
    )
    assert records(result)[0]["duration_s"] < 8
    assert "only the first" in result.stderr


@pytest.mark.parametrize(
    ("samples", "words", "message"),
    [
        (np.zeros(FS_HZ), (), "constant"),
        (np.full(FS_HZ, np.nan), (), "NaN"),
        (impacts()[:50], (), "too few"),
        (impacts(), ("--fault-freq", 5000), "not --fault-freq 5000"),
        (impacts(), ("--window", 8, "--rank", 30), "rank 30 is too high"),
    ],
)
def test_an_unusable_recording_is_named_with_the_reason(cli, tmp_path, samples, words, message):
    result = cli("compare", write(tmp_path / "bad.wav", samples).name, *QUICK, *words)
    assert result.exit_code == 1
    assert result.stderr.count("bad.wav") == 1
    assert message in result.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "either a recording or --synthetic"),
        ("a.wav --synthetic", "either a recording or --synthetic"),
        ("a.wav --noise 0.1", "--noise is for --synthetic"),
        ("a.wav --fault-freq -3", "--fault-freq"),
        ("a.wav --window 32 --overlap 32", "overlap"),
        ("--synthetic --fs 100", "--fs is for a recording"),
        ("--synthetic --runs 1", "--runs"),
        ("--synthetic --rank 0", "--rank"),
        ("--synthetic --noise nan", "--noise"),
        ("--synthetic --iterations 0", "iterations"),
        ("--synthetic --seed -1", "seed"),
        ("--synthetic --plot study.gif", ".png"),
    ],
)
def test_wrong_usage_is_refused_before_any_work(cli, words, message):
    result = cli("compare", *words.split())
    assert result.exit_code == 2
    assert message in result.stderr


def test_running_without_the_kernels_is_said_once_for_all_cases(cli, monkeypatch):
    monkeypatch.setattr(runtime._process, "kernels", None)
    monkeypatch.setattr(runtime._process, "notice", "plain NumPy")
    result = cli("compare", "--synthetic", "--rank", 2, "--rank", 3, *QUICK)
    assert len(records(result)) == 2
    assert result.stderr.count("plain NumPy") == 1


def test_a_recording_gets_the_papers_100_iterations_whatever_analyze_takes(cli):
    (record,) = records(cli("compare", write("a.wav", impacts()), "--runs", 2))
    assert record["iterations"] == 100
