"""For each rule, the verdict's sentence and the next step, in a technician's words."""

from collections.abc import Callable
from dataclasses import dataclass

from shinbo_cli.diagnosis.lines.harmonics import mains_hz
from shinbo_cli.diagnosis.observations import Clue, Observations
from shinbo_cli.diagnosis.readings import Reading
from shinbo_cli.diagnosis.sources import Source
from shinbo_cli.diagnosis.thresholds import BLOWS, CERTAIN, FAINT
from shinbo_cli.diagnosis.verdict import PART_NAMES, Verdict

Words = tuple[str, str]
"""The sentence, without its full stop, and the next step."""

_AGAIN = "Measure again for longer, at steady speed, on the bearing housing."
_STEADY = "Measure again at steady speed and load, or record a tachometer for --tacho."
_GIVE_SPEED = (
    "Measure the shaft's speed and give it with --rpm, or record a tachometer for --tacho."
)
_TELLING_APART = {
    Source.MAINS: "Measure again at another speed: hum stays where it is, and a "
    "fault's lines move.",
    Source.DRIVE: "Measure as the machine coasts with the drive off: its tones stop, "
    "impacts go on.",
    Source.SHAFT: "Check the vanes, coupling and bolts, and record for longer to part the rates.",
}


@dataclass(frozen=True)
class Case:
    """What the words are made from."""

    seen: Observations
    clues: tuple[Clue, ...]
    verdict: Verdict


def _hz(frequency_hz: float) -> str:
    return f"{frequency_hz:.3g} Hz" if frequency_hz < 10 else f"{frequency_hz:.1f} Hz"


def _impacts(case: Case, number: int = 0) -> str:
    """Such as "impacts at 91.0 Hz (91.0 Hz expected), 1.4 deep, with 8 harmonics up to 33 dB"."""
    evidence = case.verdict.evidence[number]
    text = (
        f"{'bursts of impacts' if evidence.smeared else 'impacts'} at {_hz(evidence.frequency_hz)}"
    )
    if evidence.expected_hz:
        shaft_hz = None if case.seen.shaft_hz else case.seen.target.central_hz
        is_off = shaft_hz and abs(evidence.frequency_hz / evidence.expected_hz - 1) > 0.005
        at = f" at {60 * shaft_hz:.0f} rpm" if shaft_hz and is_off else ""
        text += f" ({_hz(evidence.expected_hz)} expected{at})"
    elif shaft_hz := case.seen.shaft_hz or case.seen.target.nominal_hz:
        text += f" ({evidence.frequency_hz / shaft_hz:.2f} × the shaft)"
    text += f", of depth {evidence.depth:.2f}"
    if not evidence.lines:
        return text
    count, tallest_db = len(evidence.lines), max(line.over_floor_db for line in evidence.lines)
    lines = f"{count} harmonics up to" if count > 1 else "one line"
    sidebands = "sidebands and " if len(evidence.sidebands) >= 2 else ""
    return f"{text}, with {sidebands}{lines} {tallest_db:.0f} dB over the noise"


def _whose(case: Case) -> str:
    """Names the bearing where the machine has more than one."""
    models, verdict = case.seen.target.models, case.verdict
    text = f" of {verdict.bearing}" if verdict.bearing and len({m.name for m in models}) > 1 else ""
    return text + (f" on shaft {verdict.shaft}" if len({m.shaft for m in models}) > 1 else "")


def _estimate(case: Case) -> str:
    count = case.verdict.elements
    return f"; the geometry is estimated, and {count} rolling elements fit" if count else ""


def _fits(case: Case) -> str:
    part = PART_NAMES[case.clues[0].parts[0]]
    return f"There are {_impacts(case)}. They fit the {part}{_whose(case)}"


def _damaged(case: Case) -> Words:
    part = case.clues[0].parts[0]
    subject = {"given": "The bearing", "ball": "A rolling element"}.get(part)
    reason = f"{subject or 'The ' + PART_NAMES[part]}{_whose(case)} is damaged: {_impacts(case)}"
    for number, clue in enumerate(case.clues[1:], 1):
        reason += f"; so is the {PART_NAMES[clue.parts[0]]}: {_impacts(case, number)}"
    row = case.clues[0].row
    if row.depth >= BLOWS and not row.is_smeared:
        action = (
            "The impacts dominate their band. Plan to replace the bearing, and "
            "measure again within days to see how fast it worsens."
        )
    else:
        action = (
            "Have a spare ready, and measure again within two weeks; replace the "
            "bearing if the depth or the level grows."
        )
    return reason + _estimate(case), action


def _under_noise(case: Case) -> Words:
    reason, action = _damaged(case)
    return f"{reason}; white noise fills their band, and hides half their depth or more", action


def _near_miss(case: Case) -> Words:
    evidence = case.verdict.evidence[0]
    off = evidence.frequency_hz / (evidence.expected_hz or 1) - 1
    return (
        f"{_fits(case)} only loosely: they are {abs(off):.0%} {'faster' if off > 0 else 'slower'}",
        "Check the bearing's data and its lubrication, since a cage that skids runs "
        "slow; then measure again.",
    )


def _unexplained(case: Case) -> Words:
    seen, reason = case.seen, f"There are {_impacts(case)}"
    if mains_hz(case.clues[0].row.frequency_hz, 0.0):
        reason += ", though electrical interference has that rate too"
    if seen.elsewhere_hz:
        return (
            f"{reason}, and the shaft seems to turn at {60 * seen.elsewhere_hz:.0f} rpm",
            _GIVE_SPEED,
        )
    if seen.target.has_tacho and not seen.shaft:
        return (
            f"{reason}, and the vibration does not show the tachometer's speed",
            "Check --pulses, which shaft the tachometer watches, and the bearing's data.",
        )
    if seen.speed_is_lost:
        return f"{reason}, but the speed seems to change, and could not be followed", _STEADY
    if seen.target.models:
        return (
            f"{reason}. They match nothing that was described",
            "Check the speed and the bearing's data, then the other bearings and gears nearby.",
        )
    if part := case.verdict.likely_part:
        reason += f". Their order and sidebands suggest a bearing's {PART_NAMES[part]}"
    needed = "--bearing" if seen.target.range_hz else "--rpm and --bearing"
    return reason, f"Give {needed} to learn which part it is."


def _lookalike(case: Case) -> Words:
    source = case.clues[0].source or Source.TONES
    return f"{_fits(case)}, but also {source.value}", _TELLING_APART.get(source, _AGAIN)


def _two_readings(case: Case) -> Words:
    def told(reading: Reading) -> str:
        name = reading.window.model.name
        several = len({r.window.model.name for r in case.clues[0].readings}) > 1
        speed = (
            f" at {60 * reading.shaft_hz:.0f} rpm"
            if reading.shaft_hz and not case.seen.shaft_hz
            else ""
        )
        return f"the {PART_NAMES[reading.part]}{f' of {name}' if several and name else ''}{speed}"

    first_of_each = {r.part: r for r in reversed(case.clues[0].readings)}
    both = " or ".join(told(first_of_each[part]) for part in case.clues[0].parts)
    return (
        f"There are {_impacts(case)}. They fit {both}",
        _AGAIN if case.seen.shaft_hz else _GIVE_SPEED,
    )


def _unconfirmed(case: Case) -> Words:
    seen, shaft_hz = case.seen, case.clues[0].readings[0].shaft_hz
    if seen.elsewhere_hz:
        return (
            f"{_fits(case)}, but the shaft seems to turn at {60 * seen.elsewhere_hz:.0f} rpm",
            _GIVE_SPEED,
        )
    if case.clues[0].row.is_smeared:
        return (
            f"{_fits(case)}, but a changing speed could smear other lines in the same way",
            _AGAIN,
        )
    if seen.shaft_hz or not shaft_hz:
        return f"{_fits(case)}, but do not rise and fall as that part's would", _AGAIN
    return (
        f"{_fits(case)} at {60 * shaft_hz:.0f} rpm, but nothing else bears that speed out",
        _GIVE_SPEED,
    )


def _cage_blows(case: Case) -> Words:
    return (
        f"There are {_impacts(case)}. A broken cage{_whose(case)} knocks at that rate, and so does "
        "a damaged rolling element as it passes the load",
        "Inspect the bearing and its grease soon: a damaged cage can fail with little warning.",
    )


def _shallow(case: Case) -> Words:
    if case.clues[0].row.is_smeared:
        doubt = "but they are smeared, as by skidding or a rough surface"
    else:
        doubt = "but are shallower than damage makes them"
    return (
        f"{_fits(case)}, {doubt}{_estimate(case)}",
        "Do not replace the bearing on this alone. Check the lubrication, and measure "
        "again within a month to see whether the lines grow.",
    )


def _cannot_show(case: Case) -> Words:
    reason, action = case.seen.obstacle or ("", "")
    return reason.removesuffix("."), action


def _not_followed(case: Case) -> Words:
    return (
        "The speed seems to change, and could not be followed closely enough to clear the bearing",
        _STEADY,
    )


def _disagrees(case: Case) -> Words:
    found_rpm = 60 * (case.seen.elsewhere_hz or 0)
    return (
        f"No shaft shows at the speed given, but one does at {found_rpm:.0f} rpm",
        f"Check the speed; if that is the shaft, give --rpm {found_rpm:.0f}.",
    )


def _no_fault(case: Case) -> str:
    seen, reason = case.seen, "No repeating impacts stand out of the noise"
    if case.verdict.scores:
        *names, last = (PART_NAMES[part] for part in case.verdict.scores)
        listed = f"{', '.join(names)} or {last}" if names else last
        reason = f"No impacts stand out at the rate of the {listed}"
    elif seen.shaft:
        reason += ", apart from any at the shaft's own harmonics"
    certain = [clue for clue in seen.clues if clue.row.score >= CERTAIN]
    if faint := next((c for c in certain if c.readings and not c.is_set_aside), None):
        reason += (
            f"; the {PART_NAMES[faint.parts[0]]} has faint lines, of depth {faint.row.depth:.2f}, "
            "as sound bearings do"
        )
    told = (c for c in certain if c.source is not Source.SLOW and c.row.depth >= FAINT)
    if other := next((clue for clue in told if not clue.readings or clue.is_set_aside), None):
        taken = (
            f"are taken for {other.source.value}"
            if other.source
            else "are shallow, and match nothing described"
        )
        reason += f"; lines {_hz(other.row.frequency_hz)} apart {taken}"
    return reason


_WORDS: dict[str, Callable[[Case], Words]] = {
    "near_miss": _near_miss,
    "unexplained_lines": _unexplained,
    "lookalike": _lookalike,
    "two_readings": _two_readings,
    "unconfirmed_part": _unconfirmed,
    "ball_bursts": _damaged,
    "deep_lines": _damaged,
    "lines_under_noise": _under_noise,
    "cage_blows": _cage_blows,
    "shallow_lines": _shallow,
    "slow_blows": _unexplained,
    "cannot_show": _cannot_show,
    "speed_not_followed": _not_followed,
    "speed_disagrees": _disagrees,
    "knock_each_turn": lambda case: (
        f"{_no_fault(case)}; but something knocks once in each turn of a shaft",
        "Look for looseness, a rub or a damaged gear tooth.",
    ),
    "irregular_impacts": lambda case: (
        f"{_no_fault(case)}; but strong impacts come at no steady rate",
        "Find their source: the process, a loose part or sensor, dirt in the bearing "
        "or a lack of grease.",
    ),
    "nothing_deep": lambda case: (_no_fault(case), "Keep to the usual schedule of measurements."),
}


def explain(case: Case) -> Words:
    reason, action = _WORDS[case.verdict.rule](case)
    return f"{reason}.", action
