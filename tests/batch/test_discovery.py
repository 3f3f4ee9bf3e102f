import os
from pathlib import Path

import pytest

from shinbo_cli.batch.discovery import Finder
from shinbo_cli.machine.patterns import Patterns


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def touch(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()


def find(*inputs, own=(), ignore=None):
    return [found.source for found in Finder(map(Path, own), ignore).find(inputs)]


def test_folders_are_walked_in_order_and_each_file_comes_once():
    touch("d/b.wav", "d/a/2004.02.12.10.32.39", "d/c.csv", "z.wav")
    expected = ["z.wav", "d/a/2004.02.12.10.32.39", "d/b.wav", "d/c.csv"]
    assert find("z.wav", "d", "d/a", "./d/b.wav") == expected


def test_what_is_plainly_no_recording_is_passed_over_unless_named():
    others = "README", "a.PDF", ".a.wav", "a.wav.part", ".git/x", "h.db-journal", "a.tdms_index"
    touch("d/a.wav", "d/labels.csv", "d/old/b.wav", *(f"d/{name}" for name in others))
    os.mkfifo("d/pipe")
    assert find("d", ignore=Patterns(["labels.csv", "old"])) == ["d/a.wav"]
    assert find("d/README") == ["d/README"]


def test_our_own_output_is_never_input():
    ours = "a-0123456789ab.shinbo.h5", "a-0123456789ab.component-1.wav", "shinbo-results/x.csv"
    touch("b-0123456789ab.wav", "out/x.csv", "history", *ours)
    assert find(".", own=["out", "history"]) == ["./b-0123456789ab.wav"]


def test_links_are_followed_without_looping_and_a_broken_one_is_kept_for_its_error():
    touch("d/a.wav", "elsewhere/b.wav")
    for name, target in (("loop", "."), ("far", "../elsewhere"), ("broken.wav", "nothing")):
        Path("d", name).symlink_to(target)
    assert find("d") == ["d/a.wav", "d/broken.wav", "d/far/b.wav"]


def test_an_empty_folder_is_a_problem_unless_it_is_watched():
    Path("d").mkdir()
    (found,) = Finder([]).find(["d"])
    assert "holds no recordings" in found.problem
    assert not list(Finder([]).find(["d"], may_be_empty=True))
