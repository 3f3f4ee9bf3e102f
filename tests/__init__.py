"""A package, so that another named `tests`, which a dependency installs, cannot hide it."""
