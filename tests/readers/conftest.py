import pytest


@pytest.fixture
def path(tmp_path):
    """A name with no extension, so that only content can tell the format."""
    return tmp_path / "recording"
