"""Plain nights of sine waves, in which every figure can be worked out by hand."""

from dataclasses import dataclass, replace

import numpy as np

from beatwire.recordings.model import Signal


@dataclass(frozen=True)
class Event:
    """`flow` and `effort` are amplitudes; `effort` has one for each half. `fall` is in percent."""

    start_s: float
    length_s: float = 20
    flow: float = 0.0
    effort: tuple[float, float] = (0.8, 0.8)
    paradox: bool = True
    fall: float = 5


def night(events=(), duration_s=900, rate_hz=10, breath_hz=0.25, lag_s=15):
    rng = np.random.default_rng(0)
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    flow, effort, sign = np.ones((3, len(time_s)))
    spo2 = np.full(duration_s, 96.0)
    for event in events:
        progress = (time_s - event.start_s) / event.length_s
        inside = (progress >= 0) & (progress < 1)
        flow[inside] = event.flow
        effort[inside] = np.where(progress[inside] < 0.5, *event.effort)
        sign[inside] = -1 if event.paradox else 1
        corners_s = event.start_s + lag_s + np.array([0, 0, 3, 10]) + event.length_s
        corners_s[0] -= event.length_s
        spo2 -= event.fall * np.interp(np.arange(duration_s), corners_s, [0, 1, 1, 0])
    phase = 2 * np.pi * breath_hz * time_s
    waves = {
        "airflow": flow * np.sin(phase),
        "thorax": sign * effort * np.cos(phase),
        "abdomen": effort * np.cos(phase),
    }
    signals = {
        role: Signal(wave + rng.normal(0, 0.01, len(wave)), rate_hz) for role, wave in waves.items()
    }
    return signals | {"spo2": Signal(spo2, 1.0)}


def overwritten(signals, role, start_s, end_s, value):
    source = signals[role]
    samples = source.samples.copy()
    samples[round(start_s * source.rate_hz) : round(end_s * source.rate_hz)] = value
    return signals | {role: replace(source, samples=samples)}


def without(signals, *roles):
    return {role: signal for role, signal in signals.items() if role not in roles}


def verdicts(score):
    return (score.events["origin"] + " " + score.events["kind"]).tolist()


ONE_OF_EACH = [
    Event(150),
    Event(280, effort=(0, 0)),
    Event(410, 30, effort=(0, 0.8)),
    Event(550, flow=0.5),
    Event(700, flow=0.4, effort=(0.4, 0.4), paradox=False),
]
THEIR_VERDICTS = [
    "obstructive apnea",
    "central apnea",
    "mixed apnea",
    "obstructive hypopnea",
    "central hypopnea",
]
