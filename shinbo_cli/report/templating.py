"""Filling the HTML templates. Every value is escaped."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from shinbo_cli import __version__
from shinbo_cli.report import wording
from shinbo_cli.storage.atomic import atomic_write
from shinbo_cli.text import printable


def _shown(value: object) -> object:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("shinbo_cli.report"),
        autoescape=True,
        finalize=_shown,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=wording.number, hertz=wording.hertz)
    environment.globals.update(version=__version__, nothing=wording.NOTHING, wording=wording)
    return environment


def write_page(template: str, path: Path, **values: object) -> None:
    content = _environment().get_template(template).render(values).encode()
    with atomic_write(path) as file:
        file.write(content)
