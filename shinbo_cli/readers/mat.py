"""MAT files up to version 7, which are loaded whole."""

from contextlib import ExitStack
from pathlib import Path

from shinbo_cli.readers.contents import Contents
from shinbo_cli.readers.mat_values import add_value, mat_contents
from shinbo_cli.readers.options import ReadOptions
from shinbo_cli.readers.tree import Node


def read(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    from scipy.io import loadmat

    root = Node()
    with path.open("rb") as file:
        for key, value in loadmat(file).items():
            if not key.startswith("__"):
                add_value(root.member(key), value)
    return mat_contents(root, [])
