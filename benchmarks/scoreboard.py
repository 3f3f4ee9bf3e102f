"""Count the verdicts on a folder of labelled recordings, as they are and under disturbances.

    python -m benchmarks.scoreboard FOLDER [--stress NAME ...] [--ablation] [--leave-one-out]

`benchmarks/labelled.py` describes the folder. Each cell is right / wrong / false alarms / doubts.
"""

import argparse
from collections import Counter
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from unittest import mock

from shinbo_cli.diagnosis.views import views_of

from benchmarks.labelled import STRESSES, Labelled, read_labels, summary
from benchmarks.workers import in_workers
from shinbo_cli.diagnosis import decision
from shinbo_cli.diagnosis.search import Search, Target
from shinbo_cli.diagnosis.stretches import stretches
from shinbo_cli.diagnosis.verdict import VIEW_NAMES
from shinbo_cli.machine.description import Machine, strike_rates_hz
from shinbo_cli.measure.measurement import Measurement
from shinbo_cli.measure.measuring import measure
from shinbo_cli.measure.settings import DEFAULT_HARMONICS, Settings
from shinbo_cli.pipeline import score

DEFAULT = "SHINBO, all views (default)"
VIEWS = {
    "No factorization": ("full_band", "prewhitened"),
    "Rows of H alone": ("component",),
    **{f"Without {kind}": tuple(VIEW_NAMES.keys() - {kind}) for kind in VIEW_NAMES},
}
THRESHOLDS = list(product((4.0, 5.0, 7.0, 10.0), (0.15, 0.3, 0.6)))  # FAULT, RIVAL_SHARE
# A wrong part or a false alarm is worse than a miss.
WORTH = {"right": 1, "wrong": -2, "alarm": -2, "doubt": -0.5}


@dataclass(frozen=True)
class Case:
    labelled: Labelled
    stress: str
    ablation: bool
    thresholds: bool


def _at_each_threshold(labelled: Labelled, measurement: Measurement) -> dict[object, str]:
    machine = labelled.machine()
    target = Target(strike_rates_hz(machine.frequencies_hz(machine.rpm)), machine.rpm / 60)
    traces = stretches(measurement, target.shaft_hz)[0].traces()
    search = Search.of(views_of(traces, target.top_hz), target)
    outcomes: dict[object, str] = {}
    for fault, share in THRESHOLDS:
        with mock.patch.multiple(decision, FAULT=fault, RIVAL_SHARE=share):
            judgement = decision.judge(search)
        outcomes[fault, share] = labelled.outcome(judgement.status, judgement.fault)
    return outcomes


def outcomes_of(case: Case) -> dict[object, str]:
    labelled, recording = case.labelled, case.labelled.recording(case.stress)

    def outcome(measurement: Measurement, machine: Machine, **options: object) -> str:
        verdict = score(measurement, machine, DEFAULT_HARMONICS, **options).verdict
        return labelled.outcome(verdict.status, verdict.fault, blind=machine.bpfo is None)

    measurement, machine = measure(recording, Settings()), labelled.machine()
    outcomes: dict[object, str] = {DEFAULT: outcome(measurement, machine)}
    if case.ablation:
        outcomes["Plain MU, all views"] = outcome(
            measure(recording, Settings(method="mu")), machine
        )
        outcomes |= {
            name: outcome(measurement, machine, kinds=kinds) for name, kinds in VIEWS.items()
        }
        outcomes["Speed given 3% low"] = outcome(measurement, labelled.machine(0.97))
        outcomes["Speed given 3% high"] = outcome(measurement, labelled.machine(1.03))
        outcomes["No fault frequencies"] = outcome(measurement, Machine(rpm=machine.rpm))
    return outcomes | (_at_each_threshold(labelled, measurement) if case.thresholds else {})


def _print_table(columns: list[str], rows: dict[str, list[str]]) -> None:
    print("\n| |", " | ".join(columns), "|\n|---|" + "---|" * len(columns))
    for name, cells in rows.items():
        print(f"| {name} |", " | ".join(cells), "|")


def _leave_one_out(cases: list[Case], results: list[dict], stresses: list[str]) -> None:
    """Choose the thresholds on the other rigs, and count the verdicts on the rig left out."""
    rows, pairs = {}, list(zip(cases, results, strict=True))
    for rig in sorted({case.labelled.rig for case in cases}):
        worth: Counter = Counter()
        for (case, result), pair in product(pairs, THRESHOLDS):
            worth[pair] += WORTH.get(result[pair], 0) * (case.labelled.rig != rig)
        best = max(reversed(THRESHOLDS), key=worth.__getitem__)  # ties go to the strictest score
        rows[f"{rig}: score {best[0]:g}, rival share {best[1]:g}"] = [
            summary(r[best] for c, r in pairs if (c.labelled.rig, c.stress) == (rig, stress))
            for stress in stresses
        ]
    _print_table(stresses, rows)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--stress", nargs="+", choices=STRESSES, default=list(STRESSES)[:4])
    parser.add_argument("--ablation", action="store_true", help="also with parts taken away")
    parser.add_argument("--leave-one-out", action="store_true", help="thresholds from other rigs")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    cases = [
        Case(labelled, stress, args.ablation, args.leave_one_out)
        for stress in args.stress
        for labelled in read_labels(args.folder)
    ]
    results = list(in_workers(outcomes_of, cases, args.jobs))
    pairs = list(zip(cases, results, strict=True))
    for case, result in pairs:
        if result[DEFAULT] in ("wrong", "alarm", "doubt"):
            print(case.stress, result[DEFAULT], case.labelled.row["file"])
    rows = {
        name: [summary(r[name] for c, r in pairs if c.stress == stress) for stress in args.stress]
        for name in results[0]
        if isinstance(name, str)
    }
    _print_table(args.stress, rows)
    if args.leave_one_out:
        _leave_one_out(cases, results, args.stress)


if __name__ == "__main__":
    main()
