"""HDF5: groups, datasets, compound types and attributes."""

from contextlib import ExitStack
from pathlib import Path

import h5py
import numpy as np

from shinbo_cli.errors import InputError
from shinbo_cli.readers.contents import Contents
from shinbo_cli.readers.formats.hdf5.access import Access
from shinbo_cli.readers.formats.hdf5.opening import attribute
from shinbo_cli.readers.formats.hdf5.pandas_frames import add_frame, is_frame
from shinbo_cli.readers.limits import MAX_CHANNELS
from shinbo_cli.readers.options import ReadOptions
from shinbo_cli.readers.tree import Node, as_text
from shinbo_cli.readers.tree_channels import tree_channels

_SAVED_RESULT = "shinbo-result"


def _add_attributes(node: Node, item: h5py.HLObject) -> None:
    for key in item.attrs:
        name = as_text(key)
        child = node.add(name, f"{name} of {node.path or 'the file'}", "attribute")
        child.hold(attribute(item, key, []))
        child.array = None


def _is_plain(dtype: np.dtype) -> bool:
    return dtype.kind in "iuf" or h5py.check_string_dtype(dtype) is not None


def _add_dataset(node: Node, dataset: h5py.Dataset, access: Access) -> None:
    if not dataset.size:
        return
    for field in dataset.dtype.names or (None,):
        holder = node.add(field, f"{node.path}/{field}", "field") if field else node
        dtype = dataset.dtype[field] if field else dataset.dtype
        if dtype.base.kind in "iufc" and (dataset.size > 1 or dtype.shape):
            holder.array = access.array(dataset, field)
        elif dataset.size <= MAX_CHANNELS and _is_plain(dtype) and access.may_read(dataset):
            holder.hold(dataset[field] if field else dataset[()])


def _is_pytables_index(group: h5py.Group) -> bool:
    return as_text(attribute(group, "CLASS", "")) == "TINDEX"


def _add_group(node: Node, group: h5py.Group, access: Access) -> None:
    _add_attributes(node, group)
    for key, item in access.members(group):
        child = node.add(key, f"{node.path}/{key}" if node.path else key, "dataset")
        if isinstance(item, h5py.Group) and is_frame(item):
            _add_attributes(child, item)
            add_frame(child, item, access)
        elif isinstance(item, h5py.Group) and not _is_pytables_index(item):
            _add_group(child, item, access)
        elif isinstance(item, h5py.Dataset):
            _add_attributes(child, item)
            _add_dataset(child, item, access)


def read(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    root, access = Node(), Access(options.allow_external)
    file = access.open(path, stack)
    if as_text(attribute(file, "format", "")) == _SAVED_RESULT:
        raise InputError("is a saved result, not a recording; give it to `shinbo score`")
    _add_group(root, file, access)
    return Contents("hdf5", tree_channels(root, access.warnings), access.warnings)
