"""The files that go with a page: figures, tables and sound."""
