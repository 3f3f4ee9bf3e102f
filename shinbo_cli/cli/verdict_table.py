"""One analysis, laid out for a terminal of 80 columns."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from shinbo_cli.diagnosis.verdict import VIEW_NAMES, headline
from shinbo_cli.text import printable

Record = dict[str, Any]
_STYLES = {"fault": "bold red", "suspect": "bold yellow", "no_fault": "bold green"}
_MOST_STRETCHES = 12


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for heading in headings:
        table.add_column(heading, justify="right")
    return table


def _band(band_hz: list[float]) -> str:
    return f"{band_hz[0]:,.0f}–{band_hz[1]:,.0f}"


def _hz(frequency_hz: float | None) -> str:
    return "–" if frequency_hz is None else f"{frequency_hz:.2f}"


def _evidence(finding: Record) -> Iterator[RenderableType]:
    view = VIEW_NAMES[finding["view"]].format(finding["component"])
    yield Text(f"\nEvidence in {view}, {_band(finding['band_hz'])} Hz")
    table = _table("Harmonic", "Expected Hz", "Found Hz", "dB over floor", "Sidebands")
    for line in finding["lines"]:
        beside = [s["sideband"] for s in finding["sidebands"] if s["harmonic"] == line["harmonic"]]
        table.add_row(
            str(line["harmonic"]),
            _hz(finding["expected_hz"] and line["expected_hz"]),
            _hz(line["frequency_hz"]),
            f"{line['over_floor_db']:.1f}",
            " ".join(f"{order:+d}" for order in beside) or "–",
        )
    yield table


def _components(components: list[Record]) -> Table:
    table = _table("Component", "ENVSI", "At Hz", "Band Hz", "Penalty")
    for c in components:
        cells = f"{c['envsi']:.2f}", _hz(c["frequency_hz"]), _band(c["band_hz"])
        table.add_row(str(c["index"]), *cells, f"{c['penalty']:.2g}")
    return table


def _timeline(intervals: list[Record]) -> Iterator[RenderableType]:
    runs = [list(run) for _, run in groupby(intervals, lambda i: (i["status"], i["fault"]))]
    table = _table("From s", "To s", "Status")
    for run in runs[:_MOST_STRETCHES]:
        first, last = run[0], run[-1]
        status = headline(first["status"], [first["fault"]] if first["fault"] else [])
        end_s = last["start_s"] + last["duration_s"]
        table.add_row(f"{first['start_s']:.1f}", f"{end_s:.1f}", status)
    yield table
    if len(runs) > _MOST_STRETCHES:
        yield Text(f"and {len(runs) - _MOST_STRETCHES} more changes; see --format json")


def _facts(record: Record) -> Iterator[tuple[str, str]]:
    machine, levels, frames = record["machine"], record["indicators"], record["spectrogram"]
    if machine["rpm"]:
        bearing = f", {machine['bearing']}" if machine["bearing"] else ""
        yield "Machine", f"{machine['rpm']:g} rpm from {machine['rpm_origin']}{bearing}"
    unit = f" {record['input']['unit']}" if record["input"]["unit"] else ""
    rate = f"{record['fs_hz']:,.6g} Hz from {record['input']['fs_origin']}"
    unit_origin = f", in{unit} from {record['input']['unit_origin']}" if unit else ""
    yield "Signal", f"{record['duration_s']:.4g} s at {rate}{unit_origin}"
    if levels["rms"]:
        yield (
            "Level",
            (
                f"RMS {levels['rms']:.3g}{unit}, peak {levels['peak']:.3g}{unit}, "
                f"crest factor {levels['crest_factor']:.1f}, kurtosis {levels['kurtosis']:.1f}"
            ),
        )
    if levels["velocity_rms_mm_s"] is not None:
        zone = f", ISO 20816-3 zone {levels['iso_zone']}" if levels["iso_zone"] else ""
        yield "Velocity", f"{levels['velocity_rms_mm_s']:.3g} mm/s RMS{zone}"
    if record["components"]:
        fit = record["factorization"]
        yield (
            "Method",
            (
                f"{fit['method']}, {fit['iterations']} iterations; window {frames['window']}, "
                f"overlap {frames['overlap']}, nfft {frames['nfft']}"
            ),
        )
    for label, key in (("Saved", "result"), ("Report", "report")):
        if record.get(key):
            yield label, record[key]


def _parts(record: Record) -> Iterator[RenderableType]:
    verdict = record["verdict"]
    yield Text(printable(f"{record['source']}, channel {record['channel']}"), "bold")
    style = _STYLES.get(verdict["status"], "bold")
    yield Text(headline(verdict["status"], verdict["parts"]), style)
    yield Text(printable(verdict["reason"]))
    yield Text(printable(f"Next: {verdict['action']}"))
    for finding in verdict["evidence"]:
        yield from _evidence(finding)
    if record["components"]:
        yield Text()
        yield _components(record["components"])
    if len(record["timeline"]) > 1:
        yield Text()
        yield from _timeline(record["timeline"])
    facts = Table.grid(padding=(0, 2))
    facts.add_column(style="dim", no_wrap=True)
    facts.add_column(overflow="fold")
    for label, text in _facts(record):
        facts.add_row(label, Text(printable(text)))
    yield Text()
    yield facts


def verdict_table(record: Record, *, first: bool) -> Group:
    return Group(*([] if first else [Text()]), *_parts(record))
