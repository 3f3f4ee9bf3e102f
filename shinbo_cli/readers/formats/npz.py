"""NumPy's .npz: a zip archive of .npy files."""

import io
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from shinbo_cli.errors import InputError
from shinbo_cli.readers.archives import open_zip, unzipped
from shinbo_cli.readers.contents import Contents
from shinbo_cli.readers.formats.npy import add_array
from shinbo_cli.readers.options import ReadOptions
from shinbo_cli.readers.tree import Node
from shinbo_cli.readers.tree_channels import tree_channels

_LARGEST_IN_MEMORY_BYTES = 2**20


def read(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    root = Node()
    warnings: list[str] = []
    with open_zip(path) as archive:
        for member in archive.infolist():
            key = member.filename.removesuffix(".npy")
            file: IO[bytes]
            if member.file_size <= _LARGEST_IN_MEMORY_BYTES:
                file = io.BytesIO(archive.read(member))
            else:
                file = stack.enter_context(unzipped(archive, member, stack).open("rb"))
            try:
                add_array(root.member(key), file, member.file_size, warnings)
            except InputError as cause:  # the other arrays may still hold the recording
                warnings.append(f"{key} is not read: it {cause}")
    return Contents("npz", tree_channels(root, warnings), warnings)
