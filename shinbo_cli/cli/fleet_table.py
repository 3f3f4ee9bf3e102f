"""The fleet, laid out for a terminal or a mail of 80 columns."""

from collections.abc import Mapping, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from shinbo_cli.monitor.fleet import Machine
from shinbo_cli.monitor.names import to_the_minute
from shinbo_cli.text import printable

LEVEL_STYLES = {"danger": "bold red", "alert": "bold dark_orange", "watch": "bold yellow"}
_MOST_NAME_LETTERS = 20


def _why(machine: Machine, news: Sequence[str]) -> list[str]:
    reasons = machine.reasons[:1] if machine.level == "ok" else machine.reasons
    lines = [*news, *reasons]
    if forecast := machine.forecast:
        lines.append(forecast.sentence())
    if machine.worst and machine.worst.acknowledged:
        lines.append(f"Acknowledged: {note}" if (note := machine.worst.note) else "Acknowledged.")
    return lines


def fleet_table(machines: Sequence[Machine], news: Mapping[str, list[str]] | None) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False)
    table.add_column("Machine", max_width=_MOST_NAME_LETTERS, overflow="fold")
    table.add_column("Condition", no_wrap=True)
    table.add_column("Recorded", no_wrap=True)
    table.add_column("Why", overflow="fold")
    for machine in machines:
        why = " ".join(_why(machine, news[machine.key] if news else ()))
        condition = Text(machine.level, LEVEL_STYLES.get(machine.level, ""))
        if machine.state != "running":
            condition.append(f"\n{machine.state}", "not bold default")
        recorded = to_the_minute(machine.recorded_at) if machine.recorded_at else "never"
        table.add_row(Text(printable(machine.name)), condition, recorded, Text(printable(why)))
    return table
