from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shinbo_cli.machine.patterns import Patterns


@pytest.mark.parametrize(
    ("pattern", "path", "expected"),
    [
        ("*.wav", "/data/pump/a.WAV", True),
        ("pump/*.wav", "/data/pump/a.wav", True),
        ("./pump/*.wav", "/data/pump/a.wav", True),
        ("pump/*.wav", "/data/oilpump/a.wav", False),
        ("pump/*.wav", "/data/pump/2025/a.wav", False),
        ("pump/**/*.wav", "/data/pump/2025/03/a.wav", True),
        ("pump/**/*.wav", "/data/pump/a.wav", True),
        ("pump/", "/data/pump/2025/a", True),
        ("pump*", "/pumps/fan/a.wav", False),
        ("/data/*/a.wav", "/data/pump/a.wav", True),
        ("/pump/a.wav", "/data/pump/a.wav", False),
        ("pump\\*.wav", "/data/pump/a.wav", True),
        ("pump\\", "/data/pump/2025/a.wav", True),
        (".\\pump\\**\\*.wav", "C:\\data\\pump\\2025\\a.wav", True),
        ("c:/data/pump/*.wav", "C:\\data\\pump\\a.wav", True),
        ("pump\\*.wav", "/data/fan/a.wav", False),
        ("~/pump/*.wav", str(Path.home() / "pump" / "a.wav"), True),
        ("ch[12]_?.wav", "/data/ch3_a.wav", False),
    ],
)
def test_patterns_match_the_end_of_the_path(pattern, path, expected):
    assert Patterns([pattern]).match(path) is expected


@pytest.mark.parametrize(
    ("wide", "narrow", "expected"),
    [
        ("*.wav", "pump/*.wav", True),
        ("pump/", "pump/de/**/*.wav", True),
        ("ch[12].wav", "CH[12].wav", False),  # true, but not worth proving
        ("ch[12].wav", "ch[12].wav", True),
        ("*.wav", "pump/*", False),
        ("pump/*.wav", "*.wav", False),
        ("pump/*.wav", "pump/**/*.wav", False),
        ("?.wav", "*.wav", False),
        ("[!a]*.wav", "?*.wav", False),
    ],
)
def test_one_pattern_covers_another(wide, narrow, expected):
    assert Patterns([wide]).covers(Patterns([narrow])) is expected


NAMES = st.sampled_from(["a", "b", "*", "?", "a*", "*b", "?*", "[ab]", "[!a]", "**"])
PATTERNS = st.lists(NAMES, min_size=1, max_size=3).map(lambda names: Patterns(["/".join(names)]))
WORDS = ("a", "b", "ab", "c")
PATHS = [f"/{x}/{y}/{z}/{w}" for x in WORDS for y in WORDS for z in WORDS for w in WORDS]


@settings(max_examples=300)
@given(PATTERNS, PATTERNS)
def test_covering_is_never_claimed_wrongly(wide, narrow):
    if wide.covers(narrow):
        assert all(wide.match(path) for path in PATHS if narrow.match(path))
