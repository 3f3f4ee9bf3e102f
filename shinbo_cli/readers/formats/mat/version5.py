"""MAT files up to version 7, which are loaded whole."""

from contextlib import ExitStack
from pathlib import Path

from scipy.io import loadmat

from shinbo_cli.readers.contents import Contents
from shinbo_cli.readers.formats.mat.structure import check_structure
from shinbo_cli.readers.formats.mat.values import add_value, load_objects, mat_contents
from shinbo_cli.readers.limits import MAX_LOADED_BYTES, require_at_most
from shinbo_cli.readers.options import ReadOptions
from shinbo_cli.readers.tree import Node


def read(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    require_at_most(path.stat().st_size, MAX_LOADED_BYTES, "bytes to load at once")
    root = Node()
    warnings: list[str] = []
    with path.open("rb") as file:
        version_4 = 0 in file.read(4)
        has_objects = not version_4 and check_structure(file)
        variables = load_objects(path, None, warnings) if has_objects else {}
        file.seek(0)
        # Without mat_dtype, which drops imaginary parts, whole doubles may come as integers.
        for key, value in (variables or loadmat(file)).items():
            if not key.startswith("__"):
                add_value(root.member(key), value)
    return mat_contents(root, warnings)
