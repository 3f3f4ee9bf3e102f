"""`shinbo bearing`."""

from dataclasses import asdict
from typing import Any

import click

from shinbo_cli.cli.console import format_option, print_csv_row, print_json, terminal
from shinbo_cli.cli.options import geometry_options
from shinbo_cli.machine.catalogue import catalogue, find_bearing
from shinbo_cli.machine.geometry import Geometry
from shinbo_cli.machine.request import machine_from
from shinbo_cli.text import printable

_MEANINGS = {"bpfo": "outer race", "bpfi": "inner race", "bsf": "ball spin", "ftf": "cage"}


def _record(
    name: str | None, source: str | None, geometry: Geometry, rpm: float | None
) -> dict[str, Any]:
    orders = geometry.orders()
    return {
        "schema": 1,
        "bearing": name,
        "source": source,
        "geometry": asdict(geometry),
        "orders": orders,
        "rpm": rpm,
        "frequencies_hz": rpm and {key: order * rpm / 60 for key, order in orders.items()},
    }


def _print_csv(records: list[dict[str, Any]]) -> None:
    columns = [f"{key}_{unit}" for unit in ("order", "hz") for key in _MEANINGS]
    print_csv_row(["bearing", "rpm", *columns])
    for record in records:
        hz = record["frequencies_hz"] or dict.fromkeys(_MEANINGS)
        print_csv_row([record["bearing"], record["rpm"], *record["orders"].values(), *hz.values()])


def _print_table(records: list[dict[str, Any]], rpm: float | None) -> None:
    from rich import box
    from rich.table import Table

    table = Table("Bearing", "In", box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for key, meaning in _MEANINGS.items():
        table.add_column(f"{key.upper()}\n{meaning}", justify="right")
    for record in records:
        name = printable(record["bearing"] or "as given")
        table.add_row(name, "orders", *(f"{order:.4f}" for order in record["orders"].values()))
        if rpm:
            table.add_row("", "Hz", *(f"{hz:.2f}" for hz in record["frequencies_hz"].values()))
    console = terminal()
    console.print(table)
    speed = f"At {rpm:g} rpm. " if rpm else ""
    console.print(f"\n{speed}A damaged ball strikes at 2 × BSF.")
    if len(records) == 1 and records[0]["source"]:
        console.print(f"Geometry from: {printable(records[0]['source'])}")


@click.command()
@click.argument("name", required=False)
@geometry_options
@format_option
def bearing(name: str | None, output_format: str, **values: Any) -> None:
    """Give a bearing's fault frequencies, or list the catalogue.

    Name a bearing or give --geometry. With --rpm the orders are also given in Hz.
    """
    machine = machine_from(values | {"bearing": name or values["bearing"]})
    own = values["catalogue"]
    if machine.geometry and not machine.bearing:
        records = [_record(None, None, machine.geometry, machine.rpm)]
    else:
        entries = [find_bearing(machine.bearing, own)] if machine.bearing else catalogue(own)
        records = [_record(e.name, e.source, e.geometry, machine.rpm) for e in entries]
    if output_format == "table":
        _print_table(records, machine.rpm)
    elif output_format == "csv":
        _print_csv(records)
    else:
        for record in records:
            print_json(record)
