"""Which channel to analyse."""

import re
from collections.abc import Sequence

import numpy as np

from shinbo_cli.errors import InputError
from shinbo_cli.readers import names
from shinbo_cli.readers.contents import Channel, Contents, Role
from shinbo_cli.readers.names import mentions
from shinbo_cli.readers.options import ALL_CHANNELS
from shinbo_cli.readers.roles import ENOUGH_TO_JUDGE, unit_of

_MOST_NAMED = 8
# Vibration spends most of its time mid-range, even a sine a quarter of it; pulses only cross it.
_PULSE_MID_RANGE_SHARE = 0.02
# Simultaneous channels may end a buffer apart; separate recordings differ by more.
_SAME_LENGTH_WITHIN = 1e-3


def _list(channels: Sequence[Channel], contents: Contents) -> str:
    numbers = {channel: number for number, channel in enumerate(contents.listed, 1)}
    shown = [
        c.name if c.name == str(numbers.get(c)) or c not in numbers else f"{numbers[c]}: {c.name}"
        for c in channels[:_MOST_NAMED]
    ]
    more = len(channels) - len(shown)
    return ", ".join(shown) + (f" and {more} more, which `shinbo info` lists" if more else "")


def _flaw(channel: Channel) -> str | None:
    """What in a channel's first samples shows that it is no vibration."""
    values = channel.probe
    if len(values) < ENOUGH_TO_JUDGE:
        return None
    if values.min() == values.max():
        return "is constant"
    low, high = np.percentile(values, [1, 99])
    mid_range = np.abs(values - (low + high) / 2) < 0.2 * (high - low)
    return "holds pulses" if high > low and mid_range.mean() < _PULSE_MID_RANGE_SHARE else None


def _promise(channel: Channel) -> int:
    """How strongly the unit and name say that this is vibration."""
    unit = unit_of(channel)
    named = mentions(channel.label, names.VIBRATION_WORDS)
    other = not named and mentions(channel.label, names.OTHER_WORDS)
    if names.is_acceleration(unit):
        return 1 if other else 3  # a unit stated for a whole group also reaches its temperature
    if other or names.is_other_quantity(unit):
        return 0
    return 2 if names.is_velocity(unit) or mentions(channel.name, names.VIBRATION_WORDS) else 1


def _signals(contents: Contents) -> list[Channel]:
    signals = [c for c in contents.listed if c.role is Role.SIGNAL and not c.refusal]
    if signals:
        return signals
    if refused := [c for c in contents.listed if c.refusal]:
        raise InputError(f"{refused[0].name} {refused[0].refusal}")
    found = ", ".join(f"{c.name} ({c.role})" for c in contents.channels[:_MOST_NAMED])
    raise InputError(f"holds no signal, only {found}; export the vibration channel")


def _simultaneous(channel: Channel, other: Channel) -> bool:
    rates = [c.rate.value if c.rate else 0.0 for c in (channel, other)]
    lengths = channel.n_samples, other.n_samples
    return all(abs(a - b) <= _SAME_LENGTH_WITHIN * max(a, b) for a, b in (rates, lengths))


def default_channel(contents: Contents) -> tuple[Channel, str | None]:
    """The channel to take when none is named, and a remark if there was a choice."""
    signals = _signals(contents)
    if len(signals) == 1:
        return signals[0], None
    # Settings and summaries often bear a vibration's name too, but they are far shorter.
    longest = max(c.n_samples for c in signals)
    rivals = [c for c in signals if 100 * c.n_samples >= longest]
    best = max(map(_promise, rivals))
    rivals = [c for c in rivals if _promise(c) == best]
    longest = max(c.n_samples for c in rivals)
    rivals = [c for c in rivals if 2 * c.n_samples >= longest]
    if not all(_simultaneous(rivals[0], other) for other in rivals):
        raise InputError(
            "holds recordings of different lengths or rates; choose one with --channel, "
            f"or give --channel all: {_list(rivals, contents)}"
        )
    taken = next((c for c in rivals if not _flaw(c)), rivals[0])
    passed = "".join(f" ({c.name} {_flaw(c)})" for c in rivals[: rivals.index(taken)][:3])
    others = _list([c for c in signals if c is not taken], contents)
    return taken, f"took channel {taken.name}{passed}; --channel takes all, or another: {others}"


def _by_name(contents: Contents, wanted: str) -> list[Channel]:
    """The channels that match best: the whole name, then its last part, then any words of it."""
    key, parts = wanted.strip().casefold(), " ".join(names.words(wanted))
    tests = (
        lambda c: c.name == wanted,
        lambda c: c.name.casefold() == key.lstrip("/"),
        lambda c: key in (c.label.casefold(), names.split_unit(c.label)[0].casefold()),
        lambda c: c in contents.listed and f" {parts} " in f" {' '.join(names.words(c.name))} ",
    )
    for test in tests:
        if found := [channel for channel in contents.channels if test(channel)]:
            return found
    return []


def _by_number(contents: Contents, number: int) -> tuple[list[Channel], str | None]:
    listed = contents.listed
    namesakes = [c for c in listed if c.name in (str(number), f"column {number}")]
    if not 1 <= number <= len(listed):
        return namesakes, None
    taken, remark = listed[number - 1], None
    if namesakes and taken not in namesakes:
        remark = (
            f"channel {number} is '{taken.name}'; the one named '{namesakes[0].name}' is "
            f"--channel {listed.index(namesakes[0]) + 1}"
        )
    return [taken], remark


def choose(contents: Contents, wanted: str | int | None) -> tuple[list[Channel], str | None]:
    """The channels that `--channel` asks for, and a remark on the choice."""
    if wanted is None:
        channel, remark = default_channel(contents)
        return [channel], remark
    if wanted == ALL_CHANNELS:
        refused = [c for c in contents.listed if c.refusal]
        left_out = f"left out {_list(refused, contents)}; see `shinbo info`" if refused else None
        return _signals(contents), left_out
    if re.fullmatch(r"[0-9]{1,9}", str(wanted)):
        found, remark = _by_number(contents, int(wanted))
    else:
        found, remark = _by_name(contents, str(wanted)), None
    if len(found) > 1:
        raise InputError(f"--channel {wanted} fits several; choose from {_list(found, contents)}")
    if found and found[0].refusal:
        raise InputError(f"{found[0].name} {found[0].refusal}")
    if found and found[0].role in (Role.SIGNAL, Role.OTHER):
        return found, remark
    problem = f"{found[0].name} is a {found[0].role} channel" if found else f"no channel {wanted}"
    raise InputError(f"{problem}; choose from {_list(_signals(contents), contents)}")
