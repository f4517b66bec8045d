"""Signals from the columns of a text file, with the rate and unit of its time column."""

from dataclasses import replace

import numpy as np

from beatwire.errors import InputError
from beatwire.recordings import limits
from beatwire.recordings.formats.text import time_grid
from beatwire.recordings.formats.text.columns import Table
from beatwire.recordings.formats.text.labels import SAMPLES, SECONDS_PER_UNIT
from beatwire.recordings.formats.text.plan import Plan, Timing
from beatwire.recordings.model import BREATHING_ROLES, Signal

# Each range spans under a factor of 1,000, so that at most one unit of time fits it.
_ECG_RATES_HZ = (50.0, 20_000.0)
_WRIST_RATES_HZ = (10.0, 5000.0)
_BREATHING_RATES_HZ = (0.9, 600.0)
_OXIMETER_RATES_HZ = (0.2, 150.0)
_RATE_AGREEMENT = 0.03
_FEWEST_SLOW_SAMPLES = 8


def build_signals(
    table: Table, plan: Plan, rate_hz: float | None, notes: list[str]
) -> dict[str, Signal]:
    if plan.guessed and np.all(np.diff(table.columns[plan.signals["ecg"]][:1000]) > 0):
        raise InputError(
            "it has no header, and values that only rise are no ECG; for beat times use "
            "--signal beat_s=#1, or --signal beat_sample=#1 with --rate HZ"
        )
    if plan.time is None or (len(table) == 1 and rate_hz):
        if not rate_hz:
            raise InputError(
                "it has no time column, so its rate is unknown; give it with --rate HZ, "
                "or name the time column with --signal time_s=NAME"
            )
        limits.check_length(len(table), rate_hz)
        signals = {role: Signal(table.columns[n][:], rate_hz) for role, n in plan.signals.items()}
    else:
        signals = _on_time_axis(table, plan, plan.time, rate_hz, notes)
    return {role: _at_own_rate(signal) for role, signal in signals.items()}


def _on_time_axis(
    table: Table, plan: Plan, time: Timing, rate_hz: float | None, notes: list[str]
) -> dict[str, Signal]:
    times = table.columns[time.column]
    pace = time_grid.find_pace(times)
    is_beat_pace = 0.25 <= pace.period <= 2.5 or 250 <= pace.period <= 2500
    if plan.guessed and time.unit is None and is_beat_pace and not rate_hz:
        raise InputError(
            "it has no header, and its rows could be samples or beats; use --rate HZ or "
            f"{time.flags('time', 'ms')} for an ECG, or {time.flags('beat', 's', 'ms')}"
        )
    unit_s = _time_unit_s(time, pace.period, list(plan.signals), rate_hz)
    grid = time_grid.fit_grid(times, unit_s, pace, rate_hz)
    stray_s = time_grid.stray_s(times, unit_s, grid)
    if time.unit is None:
        notes.append(f"{time.label!r} states no unit; its steps were read as {grid.rate_hz:g} Hz.")
    if time_grid.is_uneven(stray_s, unit_s, pace) and not rate_hz:
        notes.append(
            f"Time stamps stray {stray_s:.3g} s from any steady rate, so values were interpolated; "
            "--signal time_s=none --rate HZ takes the rows as evenly spaced instead."
        )
        return {
            role: time_grid.interpolate(times[:] * unit_s, table.columns[column][:])
            for role, column in plan.signals.items()
        }
    if stray_s * grid.rate_hz > 0.5:
        notes.append(
            f"Rows were taken as evenly spaced at {grid.rate_hz:g} Hz; "
            f"their time stamps stray from that by up to {stray_s:.3g} s."
        )
    if grid.length > grid.rows:
        notes.append(f"Samples missing from the time column: {grid.length - grid.rows:,}.")
    return {role: time_grid.place(table.columns[n], grid) for role, n in plan.signals.items()}


def _time_unit_s(time: Timing, period: float, roles: list[str], rate_hz: float | None) -> float:
    if time.unit == SAMPLES and not rate_hz:
        raise InputError(f"{time.label!r} counts samples; give their rate with --rate HZ")
    if time.unit in SECONDS_PER_UNIT:
        options = [SECONDS_PER_UNIT[time.unit]]
    else:
        options = [] if time.unit else [1.0, 1e-3, 1e-6, 1e-9]
    if rate_hz:
        options += [1 / rate_hz] if time.unit in (SAMPLES, None) else []
        for unit_s in options:
            if abs(period * unit_s * rate_hz - 1) <= _RATE_AGREEMENT:
                return unit_s
        raise InputError(
            f"{time.label!r} steps by {period:.6g} {time.unit or 'units'}, which contradicts a "
            f"rate of {rate_hz:g} Hz; drop --rate, or ignore the column with --signal time_s=none"
        )
    if time.unit:
        return options[0]
    lowest_hz, highest_hz = _usual_rates_hz(roles)
    fitting = [unit_s for unit_s in options if lowest_hz <= 1 / (period * unit_s) <= highest_hz]
    # Steps of one may be seconds, milliseconds or a count of rows.
    if fitting and abs(period - 1) > _RATE_AGREEMENT:
        return fitting[0]
    raise InputError(
        f"{time.label!r} steps by {period:.6g} in no stated unit; give the unit with "
        f"{time.flags('time', 's', 'ms')}, or the rate with --rate HZ"
    )


def _usual_rates_hz(roles: list[str]) -> tuple[float, float]:
    if "ecg" in roles:
        return _ECG_RATES_HZ
    if roles == ["spo2"]:
        return _OXIMETER_RATES_HZ
    return _BREATHING_RATES_HZ if set(roles) <= set(BREATHING_ROLES) else _WRIST_RATES_HZ


def _at_own_rate(signal: Signal) -> Signal:
    """A slow channel beside fast ones fills only some rows. Those are its samples."""
    head = np.isfinite(signal.samples[: time_grid.BLOCK_ROWS])
    if np.mean(head) > 0.5 or np.sum(head[1:] & head[:-1]) > 0.01 * np.sum(head):
        return signal
    filled = np.flatnonzero(np.isfinite(signal.samples))
    if len(filled) < _FEWEST_SLOW_SAMPLES:
        return signal
    start_s = signal.start_s + filled[0] / signal.rate_hz
    stride = int(np.gcd.reduce(np.diff(filled)))
    if stride > 1:
        samples = signal.samples[filled[0] :: stride].copy()
        return replace(signal, samples=samples, rate_hz=signal.rate_hz / stride, start_s=start_s)
    return time_grid.interpolate(signal.start_s + filled / signal.rate_hz, signal.samples[filled])
