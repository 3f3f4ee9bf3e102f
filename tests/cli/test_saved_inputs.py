import io
import json
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shinbo_cli.cli.saved_inputs import piped_input

SAVED = {"schema": 1, "source": "a.wav", "verdict": {"status": "fault"}, "result": "a.shinbo.h5"}


def stdin_of(content):
    return io.TextIOWrapper(io.BytesIO(content))


def records_of(text, monkeypatch):
    monkeypatch.setattr(sys, "stdin", stdin_of(text.encode()))
    with piped_input() as piped:
        return list(piped)


class Terminal:
    """Has no `buffer`, so any attempt to read it fails."""

    def isatty(self):
        return True


@pytest.mark.parametrize("stdin", [None, Terminal(), stdin_of(b""), stdin_of(b"\n \n")])
def test_a_terminal_and_an_empty_input_hold_nothing(stdin, monkeypatch):
    monkeypatch.setattr(sys, "stdin", stdin)
    with piped_input() as piped:
        assert piped is None


@pytest.mark.parametrize("indent", [None, 2])
def test_lines_are_read_compact_or_indented(indent, monkeypatch):
    line = json.dumps(SAVED, indent=indent)
    assert records_of(f"{line}\r\n\n{line}\n\n", monkeypatch) == [SAVED, SAVED]


def test_a_bad_line_costs_only_itself(monkeypatch):
    failed = {"schema": 1, "source": "b.wav", "error": "b.wav: silent"}
    lines = [json.dumps(SAVED)[:30], json.dumps(failed), json.dumps(SAVED | {"result": None})]
    records = records_of("\n".join([*lines, "", "[1]", json.dumps(SAVED)]), monkeypatch)
    assert "line 1 is cut short" in records[0]["error"]
    assert records[1] == failed
    assert "without --no-save" in records[2]["error"]
    assert "line 5 " in records[3]["error"]
    assert records[4] == SAVED


@given(st.sampled_from([b"RIFF", b"{\n", b'{"rate": 5}\n', b"\n\n1\n"]), st.binary())
def test_anything_else_is_kept_byte_for_byte_and_then_removed(start, rest):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdin", stdin_of(start + rest))
        with piped_input() as path:
            assert path.read_bytes() == start + rest
    assert not path.exists()
