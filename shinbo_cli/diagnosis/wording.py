"""A verdict's sentence and its next step, for a technician."""

from shinbo_cli.diagnosis.decision import Judgement
from shinbo_cli.diagnosis.interference import mains_hz
from shinbo_cli.diagnosis.lookalikes import Doubt
from shinbo_cli.diagnosis.search import Target
from shinbo_cli.diagnosis.verdict import PART_NAMES, Finding

_REPLACE = "Plan to replace the bearing, and measure again within days to see how fast it worsens."
_REPLACE_SOON = "Replace the bearing soon: a damaged cage can fail with little warning."
_AGAIN = "Measure again for longer, at steady speed, on the bearing housing."

# For each doubt: what follows "but" in the sentence, and the next step.
_DOUBTS = {
    Doubt.WEAK: ("the evidence is weak", _AGAIN),
    Doubt.CLUTTER: ("unrelated lines stand nearly as high", _AGAIN),
    Doubt.RIVALS: (
        "the {other} shows lines too, as in a rough or a loaded but sound bearing",
        "Check the lubrication, then measure again and watch whether the lines grow.",
    ),
    Doubt.SAME_RATE: (
        "the same lines fit the {other} too",
        "Measure the shaft speed exactly and give it with --rpm, or record for longer.",
    ),
    Doubt.SHAFT: (
        "that is also a harmonic of the shaft, as looseness or vanes would give",
        "Check for looseness, and record for longer so that the two rates can be told apart.",
    ),
    Doubt.MAINS: (
        "electrical hum would give the same lines",
        "Measure again at another speed: hum stays where it is, and a fault's lines move.",
    ),
    Doubt.SPEED: ("a changing speed could smear other lines in the same way", _AGAIN),
    Doubt.CAGE_RATE: ("a damaged rolling element also swells at that rate", _AGAIN),
    Doubt.UNMODULATED: ("they do not rise and fall with the cage as a damaged one's would", _AGAIN),
}


def _hz(frequency_hz: float) -> str:
    return f"{frequency_hz:.3g} Hz" if frequency_hz < 10 else f"{frequency_hz:.1f} Hz"


def _strength(finding: Finding) -> str:
    if not finding.lines:
        return "faint lines"
    count, tallest_db = len(finding.lines), max(line.over_floor_db for line in finding.lines)
    lines = f"{count} harmonics up to" if count > 1 else "one line"
    sidebands = "sidebands and " if len(finding.sidebands) >= 2 else ""
    return f"{sidebands}{lines} {tallest_db:.0f} dB over the noise"


def _impacts(finding: Finding) -> str:
    what = "bursts of impacts" if finding.smeared else "impacts"
    return f"{what} at {_hz(finding.frequency_hz)}"


def _match(finding: Finding) -> str:
    expected = f"{_hz(finding.expected_hz or 0)} expected"
    return f"{_impacts(finding)} ({expected}), with {_strength(finding)}"


def _fault(judgement: Judgement) -> tuple[str, str]:
    first, *others = judgement.findings
    subject = {"given": "The bearing", "ball": "A rolling element"}.get(first.part)
    reason = f"{subject or 'The ' + PART_NAMES[first.part]} is damaged: {_match(first)}"
    for other in others:
        reason += f"; so is the {PART_NAMES[other.part]}: {_match(other)}"
    return reason, _REPLACE_SOON if "cage" in judgement.parts else _REPLACE


def _suspect(judgement: Judgement) -> tuple[str, str]:
    first, *others = judgement.findings
    doubt, action = _DOUBTS[judgement.doubt or Doubt.WEAK]
    doubt = doubt.format(other=" and the ".join(PART_NAMES[other.part] for other in others))
    return (
        f"There are {_impacts(first)} that fit the {PART_NAMES[first.part]}, "
        f"with {_strength(first)}, but {doubt}",
        action,
    )


def _periodic(judgement: Judgement, target: Target) -> tuple[str, str]:
    finding = judgement.findings[0]
    order = (
        f" ({finding.frequency_hz / target.shaft_hz:.2f} × the shaft)" if target.shaft_hz else ""
    )
    reason = f"Impacts repeat at {_hz(finding.frequency_hz)}{order}, with {_strength(finding)}"
    if mains_hz(finding.frequency_hz, 0.0):
        reason += ", though electrical interference has that rate too"
    if target.rates_hz:
        return (
            f"{reason}, and match no fault frequency given",
            "Check the speed and the bearing's data, then the other bearings and gears nearby.",
        )
    needed = "--bearing or --geometry" if target.shaft_hz else "--rpm, and --bearing or --geometry,"
    return reason, f"Give {needed} to learn which part it is."


def _no_fault(judgement: Judgement, target: Target) -> tuple[str, str]:
    reason = "No repeating impacts stand out of the noise"
    if judgement.scores:
        *names, last = (PART_NAMES[part] for part in judgement.scores)
        listed = f"{', '.join(names)} or {last}" if names else last
        reason = f"No impacts stand out at the rate of the {listed}"
    elif target.shaft_hz:
        reason += ", apart from any at the shaft's own harmonics"
    if judgement.hum_hz:
        reason += f"; lines {judgement.hum_hz:g} Hz apart are taken for mains hum"
    if judgement.shaft_knocks:
        reason += "; but something knocks once in each turn of the shaft"
        return reason, "Look for looseness, a rub or a damaged gear tooth."
    return reason, "Keep to the usual schedule of measurements."


def explain(judgement: Judgement, target: Target, when: str = "") -> tuple[str, str]:
    """The sentence and the next step. `when` says in what part of a long recording it holds."""
    if judgement.status == "fault":
        reason, action = _fault(judgement)
    elif judgement.status == "suspect":
        reason, action = _suspect(judgement)
    elif judgement.status == "periodic":
        reason, action = _periodic(judgement, target)
    else:
        reason, action = _no_fault(judgement, target)
    return f"{reason}{when}.", action
