"""The step of a time channel, and its gaps and faults, whatever its unit."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from shinbo_cli.readers.contents import Channel, Stretch
from shinbo_cli.readers.recording import Samples

# A step half as long again as the usual one is nearer to two steps than to one.
_GAP_STEPS = 1.5
# Software clocks run late and catch up, so under jitter only a much longer step is a gap.
_GAP_STEPS_UNDER_JITTER = 10
# Times this close to an even grid, in steps, shift no line of an envelope spectrum.
_EVEN_WITHIN = 0.05
# When more steps than this share are odd, they are the rule and no longer faults in a grid.
_ODD_SHARE = 0.1
# Rounding makes long steps often and regularly; rarer ones are lost samples.
_ROUNDING_SHARE = 0.01
# More rows than this to a time are a buffer that was stamped once, not a set of channels.
_MOST_MIXED = 8
_HEAD_SAMPLES = 2**16
_SPOT_CHECKS = 64


@dataclass
class Timing:
    step: float | None
    """In the channel's own unit; None if time does not advance."""
    tolerance: float = 0.0
    """The relative error in `step` that rounded times allow."""
    even: bool = True
    in_order: bool = True
    rows_per_stamp: int = 1
    """More than 1 where each time stands in the same few rows: samples, or channels in turn."""
    stretches: tuple[Stretch, ...] = ()
    warnings: list[str] = field(default_factory=list)


def _resolution(times: Samples) -> float:
    """The coarsest rounding that the times have been through, as decimals or as floats."""
    ends = times[-256:] if abs(times[-1]) >= abs(times[0]) else times[:256]
    largest = float(np.abs(ends).max())
    noise = 2 * float(np.spacing(largest))
    for exponent in range(math.floor(math.log10(largest)), -13, -1):
        unit = 10.0**exponent
        if unit < 8 * noise:
            break
        if np.abs(ends - np.round(ends / unit) * unit).max() <= 2 * noise:
            return unit + noise
    single = np.array_equal(ends.astype(np.float32), ends)
    return float(np.spacing(np.float32(largest))) if single else 4 * noise


def _wander(steps: Samples, step: float) -> float:
    """How far the times stray from an even grid."""
    return float(np.abs(np.cumsum(steps - step)).max())


def _find_gaps(steps: Samples, usual: float, resolution: float) -> np.ndarray:
    """Mark the steps in which samples were lost."""
    long = steps > max(_GAP_STEPS * usual, 1.01 * resolution)
    if not long.any():
        return long
    mean = float(steps.mean())
    if long.mean() >= _ROUNDING_SHARE and _wander(steps, mean) <= 1.01 * resolution:
        return np.zeros_like(long)
    short = np.count_nonzero(steps < usual / 2) if usual > _GAP_STEPS * resolution else 0
    if long.mean() > _ODD_SHARE or short > max(2, long.sum() / 2):
        long = steps > _GAP_STEPS_UNDER_JITTER * usual
    # A single wrong time jumps away and straight back.
    back = steps < -usual
    long[:-1] &= ~back[1:]
    long[1:] &= ~back[:-1]
    return long


def _bridge(timing: Timing, gap_rows: np.ndarray, lost: Samples, n_samples: int) -> None:
    starts = np.concatenate([[0], gap_rows + 1])
    lengths = np.diff(starts, append=n_samples)
    count = "1 gap" if len(lost) == 1 else f"{len(lost):,} gaps"
    found = f"{count} in time, the first after sample {starts[1]:,}"
    if lost.sum() > n_samples:
        longest = int(lengths.argmax())
        timing.stretches = (Stretch(int(starts[longest]), 0, int(lengths[longest])),)
        timing.warnings.append(
            f"{found}, longer in all than the data; only the longest unbroken stretch is read, "
            f"samples {starts[longest] + 1:,} to {starts[longest] + lengths[longest]:,}"
        )
        return
    places = starts + np.concatenate([[0], np.cumsum(lost)]).astype(np.int64)
    timing.stretches = tuple(map(Stretch, starts.tolist(), places.tolist(), lengths.tolist()))
    total = "1 lost sample is" if lost.sum() == 1 else f"{int(lost.sum()):,} lost samples are"
    timing.warnings.append(f"{found}; {total} kept as missing")


def _set_size(steps: Samples) -> int:
    """How many rows share each time, if that is always the same; else 1."""
    sizes = np.diff(np.flatnonzero(steps[:_HEAD_SAMPLES]))
    return int(sizes[0]) if len(sizes) > 1 and sizes.min() == sizes.max() else 1


def timing_of(times: Samples) -> Timing:
    known = np.isfinite(times)
    if known.sum() < 2:
        return Timing(None)
    if not known.all():
        rows = np.flatnonzero(known)
        times = np.interp(np.arange(rows[-1] + 1), rows, times[rows])
    steps = np.diff(times)
    steps[: known.argmax()] = steps[known.argmax()]
    back = steps < 0
    if back.mean() > _ODD_SHARE and back.sum() > 1:
        return Timing(None, in_order=False)
    if not (steps > 0).any():
        return Timing(None)
    usual, resolution = float(np.median(steps[steps > 0])), _resolution(times[times != 0])
    # A clock too coarse to tell the rows apart also repeats, but makes no sets of them.
    fine_clock = usual > _GAP_STEPS * resolution
    set_size = _set_size(steps) if fine_clock else 1
    between_sets = steps != 0 if set_size > 1 else slice(None)
    gaps = np.zeros_like(back)
    gaps[between_sets] = _find_gaps(steps[between_sets], usual, resolution)
    repeats = np.count_nonzero(steps) < len(steps) * (1 - _ODD_SHARE)
    stamped_in_sets = repeats and (fine_clock or _set_size(steps) > 1)
    gap_steps, left_out = steps[gaps], back | np.roll(back, 1) | np.roll(back, -1)
    if stamped_in_sets:  # the step across a gap includes the time of the set before it
        steps[gaps] = usual
    plain = steps[~left_out if stamped_in_sets else ~(left_out | gaps)]
    uncertainty = resolution
    if np.count_nonzero(plain) < len(plain) / 2 or set_size > 1:
        # Many rows share each time, so only the rows from its first change to its last count.
        changes = np.flatnonzero(plain)
        plain = plain[changes[0] + 1 : changes[-1] + 1] if len(changes) else plain
        resolution = max(resolution, usual)
        uncertainty = min(uncertainty, 2 * float(plain.sum()) / max(len(plain), 1))
    if not plain.any():
        return Timing(None)
    step = float(plain.mean())
    tolerance = uncertainty * (1 + gaps.sum()) / float(plain.sum())
    timing = Timing(step, tolerance, rows_per_stamp=set_size if set_size <= _MOST_MIXED else 1)
    if gaps.any():
        # Rounded as a running total, so that stalls of 2.4 steps do not each lose 0.4 of one.
        excess = np.maximum(gap_steps - (usual if stamped_in_sets else step), 0) / step
        lost = np.diff(np.round(np.cumsum(excess)), prepend=0).astype(np.float64)
        _bridge(timing, np.flatnonzero(gaps), lost, len(known))
    if back.any():
        timing.warnings.append(
            f"time runs backwards after sample {back.argmax() + 1:,} ({back.sum():,} in all); "
            "the samples are taken in the file's order"
        )
    _judge_evenness(timing, plain, resolution * (1 + gaps.sum() + back.sum()))
    return timing


def _judge_evenness(timing: Timing, steps: Samples, resolution: float) -> None:
    step = float(steps.mean())
    repeats = np.count_nonzero(steps == 0)
    if 0 < repeats < _ROUNDING_SHARE * len(steps):
        timing.warnings.append(
            f"a time is repeated {repeats:,} times in all; rows may have been written twice"
        )
    elif _wander(steps, step) > max(1.01 * resolution, _EVEN_WITHIN * step):
        timing.even = False
        timing.warnings.append(
            f"uneven time steps, from {steps.min() / step:.3g} to {steps.max() / step:.3g} times "
            "their mean; the samples are taken as evenly spaced"
        )


def measure_timing(channel: Channel) -> Timing:
    """Like `timing_of`, but without loading a long channel that spot checks show to be even."""
    n_samples = channel.n_samples
    with np.errstate(all="ignore"):
        if n_samples > 4 * _HEAD_SAMPLES:
            head = timing_of(channel.floats(0, _HEAD_SAMPLES))
            rows = np.linspace(0, n_samples - 1, _SPOT_CHECKS).astype(np.int64)
            spots = np.concatenate([channel.floats(row, row + 1) for row in rows.tolist()])
            step = float(spots[-1] - spots[0]) / (n_samples - 1)
            # One lost sample anywhere puts some spot half a step off the line.
            if (
                head.step
                and not head.warnings
                and np.abs(spots - spots[0] - rows * step).max() < step / 4
            ):
                return replace(
                    head, step=step, tolerance=head.tolerance * _HEAD_SAMPLES / n_samples
                )
        return timing_of(channel.floats(0, n_samples))
