"""From a saved result to the analysis that its report shows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from shinbo_cli.analysis import Analysis
from shinbo_cli.diagnosis.verdict import headline
from shinbo_cli.errors import InputError
from shinbo_cli.machine.description import Machine
from shinbo_cli.pipeline import score
from shinbo_cli.storage.results import SavedResult, is_result, load_result

Record = dict[str, Any]


@dataclass(frozen=True)
class Subject:
    saved: SavedResult
    analysis: Analysis
    machine_name: str | None
    rescored: bool
    """Whether `shinbo score` gave it another machine or other harmonics than were saved."""
    disagreement: str | None
    """Set, and among the warnings, if the verdict is not the one printed at the time."""


def _scoring(record: Record) -> tuple[object, ...]:
    return record["machine"]["rpm"], record["machine"]["frequencies_hz"], record["harmonics"]


def _machine_of(line: Record, saved: SavedResult) -> Machine:
    stated = line["machine"]
    if stated == saved.record["machine"]:
        return saved.machine
    return Machine(
        rpm=stated["rpm"],
        bearing=stated["bearing"],
        machine_group=saved.machine.machine_group,
        support=saved.machine.support,
        **stated["frequencies_hz"],
    )


def _disagreement(printed: Record, analysis: Analysis) -> str | None:
    before = headline(printed["verdict"]["status"], printed["verdict"]["parts"])
    if before == headline(analysis.verdict.status, analysis.verdict.parts):
        return None
    return f"when shinbo {printed['version']} first scored this, the verdict was {before}"


def subject_of(result: Path, line: Record, progress: Callable[[float], None]) -> Subject:
    """Score a saved result afresh, as the line that named it was scored if it says how."""
    if result.is_file() and not is_result(result):
        raise InputError(
            f"{result}: not a saved result; for a recording run `shinbo analyze --report` on it"
        )
    saved = load_result(result)
    printed = saved.record | line
    rescored = _scoring(printed) != _scoring(saved.record)
    machine = _machine_of(printed, saved) if rescored else saved.machine
    analysis = score(saved.measurement, machine, printed["harmonics"], progress=progress)
    disagreement = _disagreement(printed, analysis)
    # The run may have warned of things that the measurement does not keep, such as its config.
    warnings = [*analysis.warnings, *printed["warnings"], *filter(None, [disagreement])]
    analysis = replace(
        analysis,
        rpm_origin=printed["machine"]["rpm_origin"],
        warnings=tuple(dict.fromkeys(warnings)),
    )
    return Subject(saved, analysis, printed["machine"].get("name"), rescored, disagreement)
