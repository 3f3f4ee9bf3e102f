import io
import json
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from shinbo_cli.cli.saved_inputs import logged_lines, piped_input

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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_log_with_a_byte_order_mark(encoding, tmp_path, monkeypatch):
    saved = SAVED | {"source": "łożysko.wav"}
    content = ("\ufeff" + 2 * (json.dumps(saved, ensure_ascii=False) + "\r\n")).encode(encoding)
    monkeypatch.setattr(sys, "stdin", stdin_of(content))
    (tmp_path / "log").write_bytes(content)
    with piped_input() as piped, logged_lines(tmp_path / "log") as logged:
        assert list(piped) == list(logged) == [saved, saved]


def test_a_bad_line_costs_only_itself(monkeypatch):
    failed = {"schema": 1, "source": "b.wav", "error": "b.wav: silent"}
    lines = [json.dumps(SAVED)[:30], json.dumps(failed), json.dumps(SAVED | {"result": None})]
    records = records_of("\n".join([*lines, "", "[1]", json.dumps(SAVED)]), monkeypatch)
    assert "line 1 is cut short" in records[0]["error"]
    assert records[1] == failed
    assert "without --no-save" in records[2]["error"]
    assert "line 5 " in records[3]["error"]
    assert records[4] == SAVED


@given(
    st.sampled_from([b"RIFF", b"{\n", b'{"rate": 5}\n', b"\n\n1\n", b"\xff\xfe1\0\n\0"]),
    st.binary(),
)
def test_anything_else_is_kept_byte_for_byte_and_then_removed(start, rest):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdin", stdin_of(start + rest))
        with piped_input() as path:
            assert path.read_bytes() == start + rest
    assert not path.exists()
