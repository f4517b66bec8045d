"""HEAL-T in float64: the yardstick for the board's tracker, not a part of it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import signal

from beatwire.arrays import Floats, as_rate
from beatwire.errors import InputError
from beatwire.papers.healt.filters import RATE_HZ, WINDOW_SAMPLES, cancel, moving_average, unmix
from beatwire.papers.healt.intervals import intervals_between, notches
from beatwire.papers.healt.reading import LITERAL, Reading
from beatwire.papers.healt.tracking import Tracker
from beatwire.recordings.align import HIGHEST_RATE_HZ, LOWEST_RATE_HZ
from beatwire.reference.pulse.front_end import as_channels
from beatwire.spec.ppg import STEP_S, WINDOW_S

_STEP_SAMPLES = round(STEP_S * RATE_HZ)


@dataclass(frozen=True)
class HealT:
    """`pulse` has `time_s` (the end of the 8 s window) and `bpm`. `intervals` has `time_s` (the
    end of the interval), `ibi_s`, and `smoothed_ibi_s`, which is the paper's IIBI."""

    pulse: pd.DataFrame
    intervals: pd.DataFrame


def heal_t(
    ppg: ArrayLike,
    rate_hz: float,
    acceleration_g: ArrayLike | None = None,
    *,
    rls: bool = True,
    literal: bool = False,
) -> HealT:
    """Pulse rates and inter-beat intervals by HEAL-T (Mayor Torres et al. 2016).

    `ppg` has one to three channels and `acceleration_g` up to three axes, one a row, with no sample
    missing. They are resampled to the paper's 125 Hz. Every stage of the paper runs, with four
    repairs that docs/methods/heal-t.md lists; `literal=True` makes none of them.
    `rls=False` leaves out the RLS stage, as the authors' released code does.

    >>> time_s = np.arange(0, 12, 1 / 125)
    >>> heal_t(np.sin(2 * np.pi * 1.5 * time_s), 125.0).pulse["bpm"].round().tolist()
    [90.0, 90.0, 90.0]
    """
    reading = replace(LITERAL if literal else Reading(), rls=rls)
    return estimate(unmixed_windows(ppg, rate_hz, acceleration_g, reading), reading)


def unmixed_windows(
    ppg: ArrayLike, rate_hz: float, acceleration_g: ArrayLike | None, reading: Reading
) -> Iterator[tuple[Floats, Floats]]:
    """Each window's PPG after ICA, which is the slow stage, and its acceleration."""
    light, motion = _at_the_papers_rate(*as_channels(ppg, acceleration_g), as_rate(rate_hz))
    for start in range(0, light.shape[1] - WINDOW_SAMPLES + 1, _STEP_SAMPLES):
        window = slice(start, start + WINDOW_SAMPLES)
        axes = motion[:, window] - motion[:, window].mean(axis=1, keepdims=True)
        mixed_in = axes if reading.ica else axes[:0]
        yield unmix(light[:, window], mixed_in, reading.spares_mixed_components), axes


def estimate(windows: Iterable[tuple[Floats, Floats]], reading: Reading) -> HealT:
    """The stages that follow ICA."""
    tracker, rates_hz, notches_s = Tracker(reading), [], []
    for number, (wave, axes) in enumerate(windows):
        if reading.moving_average:
            wave = moving_average(wave)
        for axis in axes if reading.rls else ():
            wave = cancel(wave, axis, reading.settles_rls)
        pulse_hz, wave = tracker.follow(wave, axes)
        rates_hz.append(pulse_hz)
        notches_s.append((number * _STEP_SAMPLES + notches(wave, pulse_hz)) / RATE_HZ)
    ends_s = WINDOW_S + STEP_S * np.arange(len(rates_hz), dtype=float)
    pulse = pd.DataFrame({"time_s": ends_s, "bpm": 60 * np.array(rates_hz)})
    return HealT(pulse, intervals_between(notches_s))


def _at_the_papers_rate(light: Floats, motion: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise InputError(
            f"PPG at {rate_hz:g} Hz: resample it to {LOWEST_RATE_HZ:g} to {HIGHEST_RATE_HZ:g} Hz"
        )
    channels = np.vstack((light, motion))
    if not np.isfinite(channels).all():
        raise InputError("HEAL-T takes no missing samples: give it the parts between the gaps")
    if channels.size:
        ratio = Fraction(RATE_HZ / rate_hz).limit_denominator(1000).as_integer_ratio()
        channels = signal.resample_poly(channels, *ratio, axis=1, padtype="mean")
    return channels[: len(light)], channels[len(light) :]
