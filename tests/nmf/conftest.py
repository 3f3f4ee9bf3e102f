import pytest

from shinbo_cli.nmf import runtime


@pytest.fixture(autouse=True, scope="package")
def kernels_work():
    """Otherwise these tests would pass on NumPy alone, and say nothing of the kernels."""
    assert runtime.prepare() is None


@pytest.fixture
def use_numpy(monkeypatch):
    """Call it to go on as if the kernels had failed."""

    def switch():
        monkeypatch.setattr(runtime._process, "kernels", None)
        monkeypatch.setattr(runtime._process, "notice", "switched off")

    return switch


@pytest.fixture(params=["compiled", "numpy"])
def either_model(request, use_numpy):
    if request.param == "numpy":
        use_numpy()
