"""A figure as an image inside a page."""

import re
from dataclasses import dataclass
from urllib.parse import quote

from shinbo_cli.report.style import Figure, figure_bytes, matplotlib

_SHORTENINGS = (
    (r"(?s)^.*?(?=<svg)|<metadata>.*?</metadata>", ""),
    # Text is set in the reader's font, which the page uses too, in place of embedded outlines.
    (r"'DejaVu Sans'(, '[^']*')*", "system-ui,sans-serif"),
    # A tenth of a point is finer than the eye, and a space costs three bytes in an address.
    (r"([ML]) (-?\d+(?:\.\d)?)\d* (-?\d+(?:\.\d)?)\d* \s*", r"\1\2,\3"),
    (r">\s+<", "><"),
    (r"\s+", " "),
)


@dataclass(frozen=True)
class Image:
    address: str
    width: int
    height: int


def inline_image(figure: Figure) -> Image:
    """The figure as a `data:` address of an SVG."""
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        svg = figure_bytes(figure, "svg").decode()
    for pattern, replacement in _SHORTENINGS:
        svg = re.sub(pattern, replacement, svg)
    address = "data:image/svg+xml," + quote(svg, safe="/:=;+(),")
    return Image(address, round(figure.bbox.width), round(figure.bbox.height))
