"""The old place of formats/hdf5/opening.py."""

from shinbo_cli.readers.formats.hdf5.opening import attribute, open_hdf5

__all__ = ["attribute", "open_hdf5"]
