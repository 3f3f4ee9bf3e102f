"""Each rule decides a recording of its own, which ends otherwise when the rule is switched off."""

from functools import cache

import numpy as np
import pytest

from shinbo_cli.diagnosis import rules
from tests.signals import (
    BALL_HZ,
    CAGE_HZ,
    INNER_HZ,
    MOTOR,
    OUTER_HZ,
    SHAFT_HZ,
    impacts,
    knocks,
    noise,
    rings,
    running,
    times,
    verdict,
)

SCHEDULE = "usual schedule"


def bursts():
    starts_s = np.random.default_rng(0).uniform(0, 8, 90)
    return rings(np.add.outer(starts_s, np.arange(4) / BALL_HZ).ravel(), 4, 8, 6000)


def sloping(duration_s=2):
    """Noise with no white floor: it falls by 26 dB across the band."""
    white = noise(duration_s)
    return white + 0.9 * np.roll(white, 1)


def racing():
    """Tones whose speed leaps about too fast to follow."""
    leaps = np.random.default_rng(0).uniform(12, 50, 12)
    turns = np.cumsum(np.interp(times(4), np.linspace(0, 4, 12), leaps)) / 25_600
    return (1 + np.gradient(turns) * 25_600 / 10) ** 2 * noise(4)


# rule: the signal, what is told, the status, the parts, and words of the reason or the action
CASES = {
    "near_miss": (
        lambda: running() + impacts(0.945 * OUTER_HZ),
        MOTOR,
        "suspect",
        ("outer",),
        "loosely",
    ),
    "unexplained_lines": (
        lambda: (
            running() + impacts(71, size=12) + impacts(OUTER_HZ, size=3, resonance_hz=9e3, seed=2)
        ),
        MOTOR,
        "periodic",
        (),
        "nothing that was described",
    ),
    "lookalike": (
        lambda: running() + impacts(60, slip=0),
        {"rpm": 1500, "bpfo": 60},
        "suspect",
        ("outer",),
        "mains hum",
    ),
    "two_readings": (
        lambda: noise() + impacts(108),
        {"rpm_range": (1000, 2000), "bearing": "6205"},
        "suspect",
        ("outer", "inner"),
        "outer race at 1808 rpm or the inner race at 1197 rpm",
    ),
    "unconfirmed_part": (
        lambda: noise() + impacts(1.08 * INNER_HZ),
        MOTOR,
        "suspect",
        ("inner",),
        "nothing else bears",
    ),
    "ball_bursts": (lambda: running(8) + bursts(), MOTOR, "fault", ("ball",), "bursts"),
    "deep_lines": (
        lambda: sloping() + impacts(OUTER_HZ, size=9),
        MOTOR,
        "fault",
        ("outer",),
        "replace",
    ),
    "lines_under_noise": (
        lambda: running(8) + impacts(OUTER_HZ, 8, size=1.0, slip=2e-4),
        MOTOR,
        "fault",
        ("outer",),
        "white noise",
    ),
    "cage_blows": (
        lambda: running() + impacts(CAGE_HZ, size=15),
        MOTOR,
        "suspect",
        ("cage", "ball"),
        "cage",
    ),
    "shallow_lines": (
        lambda: sloping(8) + impacts(OUTER_HZ, 8, size=1.8, slip=2e-4),
        MOTOR,
        "suspect",
        ("outer",),
        "Do not replace",
    ),
    "slow_blows": (lambda: running(4) + impacts(6.3, 4, size=20), MOTOR, "periodic", (), "6.3 Hz"),
    "cannot_show": (noise, {"rpm": 60, "bearing": "6205"}, "inconclusive", (), "at least 5.6 s"),
    "speed_not_followed": (racing, MOTOR, "inconclusive", (), "--tacho"),
    "speed_disagrees": (
        running,
        {"rpm": 2000, "bearing": "6205"},
        "inconclusive",
        (),
        "--rpm 1500",
    ),
    "knock_each_turn": (
        lambda: noise() + impacts(SHAFT_HZ, size=20, slip=0),
        MOTOR,
        "no_fault",
        (),
        "looseness",
    ),
    "irregular_impacts": (lambda: running() + knocks(), MOTOR, "no_fault", (), "no steady rate"),
    "nothing_deep": (running, MOTOR, "no_fault", (), SCHEDULE),
}


@cache
def decided(name):
    make, told, *_ = CASES[name]
    return verdict(make(), **told)


def test_every_rule_has_a_case():
    assert list(CASES) == [rule.name for rule in rules.RULES]


@pytest.mark.parametrize("name", CASES)
def test_the_rule_decides_its_case(name):
    *_, status, parts, words = CASES[name]
    found = decided(name)
    assert (found.rule, found.status, found.parts) == (name, status, parts)
    assert words in f"{found.reason} {found.action}"
    assert (SCHEDULE in found.action) == (name == "nothing_deep")


@pytest.mark.parametrize("name", list(CASES)[:-1])
def test_without_the_rule_the_user_is_told_something_else(name, monkeypatch):
    (make, told, *_), before = CASES[name], decided(name)
    monkeypatch.setattr(rules, "RULES", [rule for rule in rules.RULES if rule.name != name])
    after = verdict(make(), **told)
    if before.status == "no_fault":
        assert after.action != before.action
    else:
        assert after.status != before.status or (
            name in ("two_readings",) and after.action != before.action
        )
