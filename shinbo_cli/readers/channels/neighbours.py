"""Giving each signal the rate, gaps and shaft speed that the channels beside it imply."""

import math
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import numpy as np

from shinbo_cli import units
from shinbo_cli.readers.channels import names
from shinbo_cli.readers.channels.facts import LONGEST_BARE_STEP
from shinbo_cli.readers.channels.names import mentions, words
from shinbo_cli.readers.channels.roles import (
    ENOUGH_TO_JUDGE,
    assign_roles,
    is_named_time,
    rpm_per_unit,
    steady_rpm,
    unit_of,
)
from shinbo_cli.readers.channels.stamps import DAY_S
from shinbo_cli.readers.channels.timing import Timing, measure_timing, timing_of
from shinbo_cli.readers.contents import Channel, Role, Stated, reading

# The years 2000 to 2100 as Unix seconds, and as days in the calendars of Excel and MATLAB.
_UNIX_S = (0.946e9, 4.1e9)
_DAY_NUMBERS = ((36_526, 73_051), (730_486, 767_011))
# As seconds, a shorter step would mean more than 1 MHz, half a day into the recording.
_LONGEST_STEP_IN_DAYS = 1e-6
# The slowest rate that a vibration logger uses, which bounds the step of a Unix clock.
_LONGEST_UNIX_STEP_S = 0.1
_ASSUMED = ", taken as seconds"


def _nearness(channel: Channel, other: Channel) -> tuple[int, int, int]:
    """Groups in common, groups that the other lies deeper (negated), and words in common."""
    # Each group's name is a whole path, so two groups that differ are never the same again.
    depth = len(set(channel.group) & set(other.group))
    shared = set(words(channel.name)) & set(words(other.name))
    return depth, depth - len(other.group), len(shared)


class _Neighbours:
    """Finds the time, counter, frequency or speed channel that belongs to a signal."""

    def __init__(self, channels: list[Channel]) -> None:
        self._order = {channel: index for index, channel in enumerate(channels)}
        self.by_role = {role: [c for c in channels if c.role is role] for role in Role}
        self._with_signals = {group for c in self.by_role[Role.SIGNAL] for group in c.group}

    def available(self, channel: Channel, role: Role) -> list[Channel]:
        """Those that are not the property of another signal, as run2/time is for run1/acc."""
        return [
            other
            for other in self.by_role[role]
            if (other.n_samples == channel.n_samples or role is Role.SPEED)
            and all(g in channel.group or self._is_open(g, other) for g in other.group)
        ]

    def _is_open(self, group: str, other: Channel) -> bool:
        # Short arrays are often equally long by chance.
        return group not in self._with_signals and other.n_samples >= ENOUGH_TO_JUDGE

    def nearest(self, channel: Channel, others: list[Channel]) -> Channel | None:
        """The closest in the file's tree, then by name, then the last one ahead of it."""

        def closeness(other: Channel) -> tuple[int, ...]:
            distance = self._order[channel] - self._order[other]
            depth, deeper, shared = _nearness(channel, other)
            return depth, deeper, is_named_time(other), shared, distance > 0, -abs(distance)

        return max(others, key=closeness, default=None)


def _unix_scale(clock: Channel, step: float) -> float | None:
    first = float(clock.probe[0]) if len(clock.probe) else 0.0
    for scale in (1.0, 1e-3, 1e-6, 1e-9):
        if _UNIX_S[0] < first * scale < _UNIX_S[1] and step * scale < _LONGEST_UNIX_STEP_S:
            return scale
    return None


def _seconds_per_unit(clock: Channel, step: float) -> tuple[float | None, str]:
    """The length of the clock's unit, and a remark on how it is known."""
    stated = unit_of(clock).partition(" since ")[0]  # netCDF: "seconds since 2024-03-05"
    for unit in (stated, *words(clock.label)):
        if unit in units.SECONDS and (unit == stated or len(unit) > 1):
            return units.SECONDS[unit], ""
    if scale := _unix_scale(clock, step):
        return scale, ", as Unix time"
    dated = len(clock.probe) and any(low < clock.probe[0] < high for low, high in _DAY_NUMBERS)
    if dated and step < _LONGEST_STEP_IN_DAYS:
        return DAY_S, ", in days"
    return (1.0, _ASSUMED) if step < LONGEST_BARE_STEP else (None, "")


def _tidy(rate_hz: float, tolerance: float) -> float:
    """The whole number of hertz, where the rounding of the times cannot tell it from the rate."""
    whole = round(rate_hz)
    near = abs(rate_hz - whole) <= min(max(tolerance, 1e-9), 1e-4) * rate_hz
    return float(whole) if near else rate_hz


def _take_rate(channel: Channel, clock: Channel, timing: Timing, step: float) -> None:
    seconds, remark = _seconds_per_unit(clock, step)
    if seconds is None:
        channel.rate_hint = (
            f"{clock.name} steps by {step:.6g} with no unit, which is {1 / step:.6g} Hz in "
            f"seconds and {1000 / step:.6g} Hz in milliseconds"
        )
        return
    rate_hz, stated = _tidy(1 / (step * seconds), timing.tolerance), channel.rate
    if stated and math.isclose(stated.value, rate_hz, rel_tol=max(timing.tolerance, 1e-6)):
        return
    if stated and not math.isclose(stated.value, rate_hz, rel_tol=0.01):
        sure = timing.even and is_named_time(clock)
        channel.warnings.append(
            f"{stated.origin} gives {stated.value:.6g} Hz but {clock.name} gives {rate_hz:.6g} Hz; "
            f"the {'latter' if sure else 'former'} is used, and --fs overrides it"
        )
        if not sure:
            return
    elif stated and not timing.even:
        return
    elif not stated and not is_named_time(clock) and remark == _ASSUMED:
        channel.warnings.append(
            f"{clock.name} rises evenly and is taken as time in seconds, which gives "
            f"{rate_hz:.6g} Hz; if it is not, give --fs"
        )
    channel.rate = Stated(rate_hz, f"the times in {clock.name}{remark}")


def _ask_about_sets(channel: Channel, clock: Channel, rows: int, stated: Stated | None) -> None:
    """A few rows to each time are samples or else channels, and only a stated rate says which."""
    rate = channel.rate
    if rate and not (stated and math.isclose(stated.value, rate.value, rel_tol=0.01)):
        channel.rate = None
        channel.warnings.append(
            f"each time in {clock.name} stands in {rows} rows, which are taken as one channel"
        )
        channel.rate_hint = (
            f"each time stands in {rows} rows: one channel at {rate.value:.6g} Hz, or else "
            "several channels in turn, in which case give each its own column"
        )


def _follow_clock(channel: Channel, clock: Channel, timing: Timing) -> None:
    if not timing.in_order:
        channel.rate = None
        channel.rate_hint = f"{clock.name} is not in time order; sort the rows by time"
        channel.warnings.append(f"{clock.name} is not in time order; the file's order is taken")
        return
    channel.recorded_at = channel.recorded_at or clock.recorded_at
    if timing.step is None or not 1e-15 < timing.step < 1e15:
        channel.rate_hint = f"{clock.name} hardly advances"
        return
    channel.stretches, stated = timing.stretches, channel.rate
    channel.warnings += timing.warnings
    _take_rate(channel, clock, timing, timing.step)
    if timing.rows_per_stamp > 1:
        _ask_about_sets(channel, clock, timing.rows_per_stamp, stated)
    if not channel.recorded_at and (scale := _unix_scale(clock, timing.step)):
        channel.recorded_at = datetime.fromtimestamp(clock.probe[0] * scale, UTC)


def _on_own_rows(channel: Channel, clock: Channel, shared: Timing) -> Timing:
    """Drop a channel's empty cells if they are the rows of channels at other rates.

    They are if the times of its other rows leave no room for them. Gives the timing to use.
    """
    values = channel.floats(0, channel.n_samples)
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < 3:
        return shared
    with np.errstate(all="ignore"):
        own = timing_of(clock.floats(0, clock.n_samples)[rows])
    blanks = rows[-1] - rows[0] + 1 - len(rows)
    span = own.stretches[-1].belongs_at + own.stretches[-1].length if own.stretches else len(rows)
    regular = own.even or not shared.even
    if not (own.step and regular and 0 <= 2 * (span - len(rows)) < blanks):
        return shared
    channel.read, channel.n_samples, channel.blanks = reading(values[rows]), len(rows), None
    if channel.rate and shared.step and own.step > 1.5 * shared.step:
        channel.rate = None  # the stated rate is that of the fastest channel
    return own


def _is_step_of(channel: Channel, clock: Channel) -> bool:
    """Whether a column holds the differences of a time column, under whatever name or unit."""
    values = channel.probe
    if len(values) != len(clock.probe) or len(values) < ENOUGH_TO_JUDGE or values.min() < 0:
        return False
    steps = np.diff(clock.probe)[1:-1]
    with np.errstate(all="ignore"):
        return any(np.corrcoef(part, steps)[0, 1] > 0.99 for part in (values[2:-1], values[1:-2]))


def _clock_from(intervals: Channel) -> Channel:
    """The running total of a logger's loop times."""
    times = np.nancumsum(intervals.floats(0, intervals.n_samples))
    return replace(intervals, role=Role.TIME, read=reading(times))


def _follow_counter(channel: Channel, counter: Channel, timing: Timing) -> None:
    """A counter gives no rate, but one that skips shows lost samples."""
    if timing.step == 1 and timing.stretches:
        channel.stretches = timing.stretches
        channel.warnings.append(f"by {counter.name}, {timing.warnings[0]}")


def _shaft_speed(channel: Channel, speeds: dict[Channel, Stated[float]]) -> Stated[float] | None:
    """The nearest speed, unless an equally near one differs, as a gearbox's two shafts do."""
    closest = max((_nearness(channel, speed) for speed in speeds), default=None)
    tied = [rpm for speed, rpm in speeds.items() if _nearness(channel, speed) == closest]
    agreed = all(math.isclose(rpm.value, tied[0].value, rel_tol=0.01) for rpm in tied)
    return tied[0] if tied and agreed else None


def _speed_channel(channel: Channel, others: list[Channel]) -> Channel | None:
    """The nearest channel in a unit of speed, unless another is as near."""
    speeds = [speed for speed in others if rpm_per_unit(speed) and not speed.refusal]
    closest = max((_nearness(channel, speed) for speed in speeds), default=None)
    tied = [speed for speed in speeds if _nearness(channel, speed) == closest]
    return tied[0] if len(tied) == 1 else None


def _clock_of(channel: Channel, near: _Neighbours) -> Channel | None:
    clocks = [clock for clock in near.available(channel, Role.TIME) if not clock.refusal]
    if len(clocks) > 1:  # a date beside the time of day does not advance
        clocks = [clock for clock in clocks if len(set(clock.probe[::16])) > 1] or clocks
    if clocks or channel.rate:
        return near.nearest(channel, clocks)
    # "loop time" may be only the busy part of a loop; "dt" is the whole of it.
    steps = [
        c for c in near.available(channel, Role.INTERVAL) if mentions(c.label, names.STEP_WORDS)
    ]
    return _clock_from(steps[0]) if len(steps) == 1 else None


def relate_channels(channels: list[Channel]) -> None:
    """Assign roles, then let each measured channel take what its neighbours say about it."""
    assign_roles(channels)
    near, timing, steady = _Neighbours(channels), cache(measure_timing), cache(steady_rpm)
    measured = near.by_role[Role.SIGNAL] + near.by_role[Role.SPEED]
    for channel in measured:
        clock = _clock_of(channel, near)
        axis = near.nearest(channel, near.available(channel, Role.FREQUENCY))
        counter = near.nearest(channel, near.available(channel, Role.COUNTER))
        if axis and not (clock and _nearness(channel, clock) >= _nearness(channel, axis)):
            channel.refuse_as_spectrum(f"its axis is {axis.name}")
        elif clock and _is_step_of(channel, clock):
            channel.role = Role.INTERVAL
        elif clock:
            own = _on_own_rows(channel, clock, timing(clock)) if channel.blanks else timing(clock)
            _follow_clock(channel, clock, own)
        elif counter and counter.group == channel.group:
            _follow_counter(channel, counter, timing(counter))
        if channel.blanks:
            channel.warnings.insert(0, channel.blanks)
    for channel in measured:
        beside = near.available(channel, Role.SPEED)
        speeds = {speed: rpm for speed in beside if (rpm := steady(speed))}
        channel.rpm = channel.rpm or _shaft_speed(channel, speeds)
        channel.speed_channel = _speed_channel(channel, beside)
