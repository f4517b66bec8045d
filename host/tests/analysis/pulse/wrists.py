"""Synthetic wrists as arrays."""

import numpy as np

from beatwire.synthetic.ppg import wrist_signals


def wrist(beats_s, duration_s=90, rate_hz=50.0, moving=()):
    signals = wrist_signals(beats_s, duration_s, 1, rate_hz=rate_hz, motion_spans_s=moving)
    rows = np.array([signal.samples for signal in signals.values()])
    return rows[:2], rate_hz, rows[2:]


def steady(bpm, duration_s=90):
    return np.arange(0.3, duration_s, 60 / bpm)
