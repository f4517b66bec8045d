"""Synthetic signals of a heart at 72 bpm, and the check that a file gave one of them."""

import numpy as np

from beatwire.synthetic.ecg import ecg_from_beats

BEATS_S = 0.4 + np.cumsum(60 / 72 + 0.03 * np.sin(np.arange(400) * 1.4)) - 60 / 72
RR_MS = np.round(1000 * np.diff(BEATS_S) + np.random.default_rng(0).normal(0, 8, 399))


def ecg(rate_hz=250, duration_s=12):
    return ecg_from_beats(BEATS_S[duration_s > BEATS_S], duration_s, rate_hz).round(3)


def pulse_at(times_s):
    since_s = times_s[:, None] - BEATS_S[times_s.max() + 1 > BEATS_S]
    waves = np.exp(-(((since_s - 0.2) / 0.1) ** 2)) + 0.4 * np.exp(
        -(((since_s - 0.45) / 0.16) ** 2)
    )
    noise = np.random.default_rng(1).normal(0, 1, len(times_s))
    return (500 + 100 * waves.sum(axis=1) + noise).round(1)


def ppg(rate_hz=64, duration_s=20):
    return pulse_at(np.arange(round(duration_s * rate_hz)) / rate_hz)


def breathing(rate_hz=25, duration_s=80):
    times_s = np.arange(duration_s * rate_hz) / rate_hz
    noise = np.random.default_rng(2).normal(0, 3, len(times_s))
    return (2048 + 200 * np.sin(1.6 * times_s + np.sin(0.2 * times_s)) + noise).round()


def rows(pattern, *columns):
    """A line for each value, in which `{n}` is its number."""
    lines = (pattern.format(*cells, n=n) for n, cells in enumerate(zip(*columns, strict=True)))
    return "\n".join(lines) + "\n"


def assert_signal(recording, role, samples, rate_hz):
    signal = recording.signals[role]
    assert signal.rate_hz == rate_hz
    np.testing.assert_allclose(signal.samples, samples, atol=1e-5)
    assert not any(note.startswith("Warning") for note in recording.notes)


def assert_intervals(recording, rr_ms=RR_MS, gaps=0):
    np.testing.assert_allclose(recording.beats["rr_s"].dropna() * 1000, rr_ms, atol=0.01)
    assert len(recording.gaps) == gaps
