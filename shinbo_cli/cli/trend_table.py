"""One machine's trend, laid out for a terminal of 80 columns."""

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from shinbo_cli.monitor.departure import LEAST_BASELINE, RUN, Departure
from shinbo_cli.monitor.series import Point, Series, on_one_clock
from shinbo_cli.text import printable

DEFAULT_ROWS = 30
_STYLES = {"fault": "bold red", "suspect": "bold yellow"}
_MARK = ">"


def _number(value: float | None, form: str) -> str:
    return "–" if value is None else format(value, form)


def _cells(point: Point, *, velocity: bool) -> list[Text | str]:
    status = point.status.replace("_", " ") + (f" {point.fault}" if point.fault else "")
    cells: list[Text | str] = [
        Text(status, _STYLES.get(point.status, "")),
        _number(point.score, ".1f"),
        _number(point.envsi, ".2f"),
        _number(point.rms, "#.3g").rstrip("."),
        _number(point.crest_factor, ".1f"),
        _number(point.kurtosis, ".1f"),
    ]
    if velocity:
        cells.append(f"{_number(point.velocity_rms_mm_s, '.1f')} {point.iso_zone or ''}".rstrip())
    return cells


def _summary(series: Series, departure: Departure | None, times: list[str]) -> str:
    if departure:
        return f"{_MARK} First lasting departure, {times[departure.index]}: {departure.reason}."
    if sum(point.status != "inconclusive" for point in series.points) < LEAST_BASELINE + RUN:
        return f"A departure can be judged from {LEAST_BASELINE + RUN} usable recordings on."
    return "No lasting departure from its baseline."


def trend_table(
    series: Series, departure: Departure | None, last: int | None, *, first: bool
) -> Group:
    points = series.points
    times = [f"{moment:%Y-%m-%d %H:%M}" for moment in on_one_clock(points)]
    shown = range(len(points))[-(last or DEFAULT_ROWS) :]
    velocity = any(points[index].velocity_rms_mm_s is not None for index in shown)
    units = {points[index].unit for index in shown}
    unit = units.pop() if len(units) == 1 else None
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False)
    table.add_column("  Recorded", no_wrap=True)
    table.add_column("Status", no_wrap=True)
    for heading in ("Score", "ENVSI", "RMS", "Crest", "Kurt.", *["mm/s"] * velocity):
        table.add_column(heading, justify="right")
    for index in shown:
        mark = _MARK if departure and departure.index == index else " "
        table.add_row(f"{mark} {times[index]}", *_cells(points[index], velocity=velocity))
    title = f"{series.machine}, channel {series.channel}" + (f", in {unit}" if unit else "")
    lines = [_summary(series, departure, times)]
    if shown[0] and not last:
        lines.append(f"The latest {len(shown)} of {len(points)} recordings; --last N shows more.")
    top = Text(("" if first else "\n") + printable(title), "bold")
    return Group(top, table, *map(Text, lines))
