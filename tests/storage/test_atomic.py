import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from shinbo_cli import system
from shinbo_cli.errors import OutputError
from shinbo_cli.storage.atomic import atomic_write
from tests.batch.plant import windows_error


@pytest.fixture(params=sorted({sys.platform == "win32", True}), ids="Windows={}".format)
def _each_system(request, monkeypatch):
    monkeypatch.setattr(system, "WINDOWS", request.param)


@pytest.mark.usefixtures("_each_system")
@pytest.mark.parametrize(
    ("raised", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), OutputError)],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, raised, seen):
    (path := tmp_path / "a").write_bytes(b"old")
    with pytest.raises(seen), atomic_write(path) as file:
        file.write(b"new")
        raise raised
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old")


def test_a_file_open_in_another_program_is_waited_for_and_then_named_so(tmp_path, monkeypatch):
    replace, failures = Path.replace, [windows_error(32) for _ in range(3)]

    def replace_later(*paths):
        if failures:
            raise failures.pop()
        replace(*paths)

    monkeypatch.setattr(system, "RETRY_PAUSES_S", (0,))
    monkeypatch.setattr(Path, "replace", replace_later)
    with pytest.raises(OutputError, match="has it open"), atomic_write(tmp_path / "a"):
        pass
    assert not list(tmp_path.iterdir())
    with atomic_write(tmp_path / "a") as file:
        file.write(b"new")
    assert (tmp_path / "a").read_bytes() == b"new"


@pytest.mark.skipif(sys.platform == "win32", reason="there each writer has its own draft")
def test_the_draft_of_a_killed_writer_is_taken_over(tmp_path):
    (tmp_path / ".a.tmp").write_bytes(b"a longer, half-written draft")
    with atomic_write(path := tmp_path / "a") as file:
        file.write(b"new")
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"new")


@pytest.mark.usefixtures("_each_system")
def test_writers_of_one_file_never_mingle(tmp_path):
    path = tmp_path / "new" / "a"

    def write_and_read(byte):
        with atomic_write(path) as file:
            for _ in range(20):
                file.write(bytes([byte]) * 10_000)
        content = system.with_retries(path.read_bytes)
        return len(content), len(set(content))

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, range(40))) == {(200_000, 1)}
    assert list(path.parent.iterdir()) == [path]
