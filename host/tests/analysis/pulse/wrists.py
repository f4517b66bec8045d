"""Synthetic wrists as arrays."""

import numpy as np

from beatwire.synthetic.ppg import wrist_signals


def wrist(beats_s, duration_s=90, rate_hz=50.0, moving=()):
    signals = wrist_signals(beats_s, duration_s, 1, rate_hz=rate_hz, motion_spans_s=moving)
    rows = np.array([signal.samples for signal in signals.values()])
    return rows[:2], rate_hz, rows[2:]


def steady(bpm, duration_s=90):
    return np.arange(0.3, duration_s, 60 / bpm)


def narrow_pulses(beats_s, heights=1.0, dicrotic=0.0, duration_s=60, rate_hz=50):
    """Each beat is a narrow bump, with a lesser one 0.33 s after it."""
    age_s = np.arange(duration_s * rate_hz)[:, None] / rate_hz - beats_s
    bumps = np.exp(-((age_s / 0.08) ** 2)) + dicrotic * np.exp(-(((age_s - 0.33) / 0.08) ** 2))
    return (bumps * heights).sum(axis=1) + np.random.default_rng(0).normal(0, 0.005, len(age_s))
