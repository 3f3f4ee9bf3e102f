from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from shinbo_cli.cli.main import shinbo

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public reference data beside the project, which is not distributed."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the public reference data is not beside the project, in ../shared")
    return folder


@pytest.fixture(scope="session")
def sample_data():
    return ROOT / "sample_data"


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run `shinbo` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words, stdin=None):
        return CliRunner().invoke(shinbo, [str(w) for w in words], stdin, catch_exceptions=False)

    return run
