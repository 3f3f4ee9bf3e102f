"""False alarms on simulated healthy machines, and simulated faults from 60 to 6000 rpm.

python -m benchmarks.simulated [--healthy 500] [--jobs 2]
"""

import argparse
from collections import Counter
from collections.abc import Iterator

import numpy as np

import shinbo_cli
from benchmarks.workers import in_workers
from shinbo_cli.machine.catalogue import find_bearing
from shinbo_cli.machine.description import Machine
from shinbo_cli.study.scenario import Scenario
from shinbo_cli.study.simulator import simulate

BEARINGS = ("6205", "6203", "MFPT", "ZA-2115")
PARTS = ("outer", "inner", "ball", "cage")
SPEEDS_RPM = (60, 150, 400, 1000, 1797, 3000, 6000)
TURNS = 60

Case = tuple[Scenario, dict]
"""What is simulated, and what the analysis is told."""


def _machine(bearing: str) -> Machine:
    return Machine(geometry=find_bearing(bearing).geometry)


def healthy_case(seed: int) -> Case:
    """A machine of random make-up. The speed given is up to 3% off; one in four has no geometry."""
    rng = np.random.default_rng(seed)
    scenario = Scenario(
        fault="none",
        fs_hz=float(rng.choice([12_000, 20_480, 25_600, 48_000, 51_200])),
        duration_s=float(rng.choice([1, 1, 2, 3, 5, 10])),
        rpm=float(rng.uniform(600, 3600)),
        colour=float(rng.choice([0, 1, 2, 4])),
        tones=float(rng.choice([0, 0.3, 1, 5])),
        gear_teeth=int(rng.choice([0, rng.integers(13, 60)])),
        modulation=float(rng.choice([0, rng.uniform(0.1, 1)])),
        knocks_per_s=float(rng.choice([0, 0, 2, 15])),
        seed=seed,
    )
    bearing = str(rng.choice(BEARINGS)) if seed % 4 else None
    return scenario, {"rpm": scenario.rpm * rng.uniform(0.97, 1.03), "bearing": bearing}


def fault_case(part: str, rpm: float, bearing: str, seed: int) -> Case:
    """A fault 6 dB under the noise, with up to 1.5% of slip and a speed given up to 3% off."""
    rng = np.random.default_rng(seed)
    scenario = Scenario(
        fault=part,
        fs_hz=25_600 if rpm > 1000 else 12_000,
        duration_s=max(2.0, TURNS * 60 / rpm),
        rpm=rpm,
        machine=_machine(bearing),
        slip=float(rng.uniform(0, 0.015)),
        modulation=0.2,
        seed=seed,
    )
    return scenario, {"rpm": rpm * rng.uniform(0.97, 1.03), "bearing": bearing}


def _fault_cases() -> Iterator[Case]:
    cases = ((p, rpm, b) for p in PARTS for rpm in SPEEDS_RPM for b in BEARINGS)
    return (fault_case(*case, seed) for seed, case in enumerate(cases))


def verdict_on(case: Case) -> tuple[str, tuple[str, ...], str]:
    scenario, told = case
    verdict = shinbo_cli.analyze(simulate(scenario).samples, fs_hz=scenario.fs_hz, **told).verdict
    return verdict.status, verdict.parts, verdict.reason


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--healthy", type=int, default=500, help="how many healthy signals")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()

    cases = [healthy_case(seed) for seed in range(args.healthy)]
    statuses: Counter[str] = Counter()
    for seed, (status, _, reason) in enumerate(in_workers(verdict_on, cases, args.jobs)):
        statuses[status] += 1
        if status != "no_fault":
            print(f"healthy {seed}: {status}: {reason}", flush=True)
    print(f"{args.healthy} healthy signals:", dict(statuses))

    cases, right = list(_fault_cases()), Counter()
    for (scenario, told), (status, parts, reason) in zip(
        cases, in_workers(verdict_on, cases, args.jobs), strict=True
    ):
        if status == "fault" and parts == (scenario.fault,):
            right[scenario.fault] += 1
        else:
            print(f"{scenario.fault}, {scenario.rpm} rpm, {told['bearing']}: {status}: {reason}")
    print(f"Named right, of {len(cases) // len(PARTS)} each:", dict(right))


if __name__ == "__main__":
    main()
