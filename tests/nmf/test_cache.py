import errno
import os
from pathlib import Path

import pytest

from shinbo_cli.nmf._compiled import cache

NAME, CODE = "kernels.bin", b"machine code"
pytestmark = pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs POSIX permissions")


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The first cache folder; the second is under tmp_path / "tmp"."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    return tmp_path / "home" / "shinbo"


def test_what_was_written_is_read_back_under_its_name_only(home):
    assert cache.read(NAME) is None
    cache.write(NAME, CODE)
    assert cache.read(NAME) == CODE
    (home / NAME).rename(home / "other.bin")
    assert cache.read("other.bin") is None


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:-1], lambda data: data[:-1] + b"?", bytes.upper]
)
def test_a_damaged_file_is_ignored_and_then_replaced(home, damage):
    cache.write(NAME, CODE)
    (home / NAME).write_bytes(damage((home / NAME).read_bytes()))
    assert cache.read(NAME) is None
    cache.write(NAME, CODE)
    assert cache.read(NAME) == CODE


@pytest.mark.parametrize("part", ["", NAME])
@pytest.mark.parametrize("mode", [0o777, 0o770])
def test_code_that_others_could_have_written_is_never_loaded(home, part, mode):
    cache.write(NAME, CODE)
    (home / part).chmod(mode)
    assert cache.read(NAME) is None
    cache.write(NAME, b"new code")
    assert cache.read(NAME) == b"new code"


def test_code_of_another_user_is_never_loaded(home, monkeypatch):
    cache.write(NAME, CODE)
    monkeypatch.setattr(os, "geteuid", lambda: home.stat().st_uid + 1)
    assert cache.read(NAME) is None


def test_the_temporary_folder_serves_when_the_first_cannot_be_made(home, tmp_path):
    home.parent.write_text("a file in the way")
    cache.write(NAME, CODE)
    assert cache.read(NAME) == CODE
    assert [path.name for path in (tmp_path / "tmp").glob("*/*")] == [NAME]


def test_a_user_with_no_home_still_has_a_cache(home, monkeypatch):
    def homeless():
        raise RuntimeError("Could not determine home directory.")

    monkeypatch.delenv("XDG_CACHE_HOME")
    monkeypatch.setattr(Path, "home", homeless)
    cache.write(NAME, CODE)
    assert cache.read(NAME) == CODE


def test_a_full_disk_is_silent_and_leaves_nothing(home, tmp_path, monkeypatch):
    def full(descriptor, _mode):
        os.close(descriptor)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fdopen", full)
    cache.write(NAME, CODE)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
