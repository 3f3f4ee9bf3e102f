"""Accuracy and speed. A package, since some versions of pyarrow install one of the same name."""
