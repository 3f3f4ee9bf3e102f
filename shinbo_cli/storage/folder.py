"""The folder of saved results."""

from pathlib import Path

from shinbo_cli.errors import InputError

DEFAULT_FOLDER = Path("shinbo-results")
RESULT_SUFFIX = ".shinbo.h5"


def results_in(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"*{RESULT_SUFFIX}"))


def latest_result(folder: Path) -> Path:
    results = results_in(folder)
    if not results:
        raise InputError(
            f"{folder}: holds no saved result; run `shinbo analyze` first, or name an input"
        )
    return max(results, key=lambda path: path.stat().st_mtime_ns)
