"""Every public function takes what Python callers have, as it takes plain arrays."""

import inspect
import json

import numpy as np
import pandas as pd
import pytest

import beatwire
from beatwire import InputError, Recording, Signal
from beatwire.synthetic.breathing import breathing_night
from beatwire.synthetic.ecg import ecg_from_beats
from beatwire.synthetic.heartbeat import sinus_beats
from beatwire.synthetic.ppg import wrist_signals

BEATS_S = sinus_beats(250)
SIZES = 1 + 0.1 * np.sin(BEATS_S / 10)
ECG = ecg_from_beats(BEATS_S[BEATS_S < 12], 12, 250.0)
WRIST = {role: signal.samples for role, signal in wrist_signals(BEATS_S[:15], 12, 0).items()}
AXES = ("acc_x", "acc_y", "acc_z")
NIGHT = breathing_night(600, seed=1, events_per_hour=60, artifacts=False).signals
GAPS = pd.DataFrame({"cause": ["noise"], "start_s": [50.0], "end_s": [52.0]})

# Each is a way to hold a series, a number and spans.
PLAIN = (np.asarray, float, lambda gaps: gaps[["start_s", "end_s"]].to_numpy())
FORMS = {
    "list": (np.ndarray.tolist, np.float32, lambda gaps: [50.0, 52.0]),
    "Series": (lambda x: pd.Series(x, 7 + np.arange(len(x))), lambda n: pd.Series([n]), PLAIN[2]),
    "frame": (pd.DataFrame, lambda n: pd.DataFrame([n]), lambda gaps: gaps),
    "column": (lambda x: x[:, None], np.array, PLAIN[2]),
    "loadmat": (lambda x: x[None, :], lambda n: np.array([[n]], np.uint8), PLAIN[2]),
}


def wrist(method, series, number, spans):
    axes = np.array([WRIST[role] for role in AXES])
    acceleration_g = pd.DataFrame(axes.T) if series is pd.DataFrame else axes
    return method(series(WRIST["ppg1"]), number(50), acceleration_g).pulse


def recording(series, number, spans):
    signals = {"ecg": Signal(series(ECG), number(250), number(0))}
    signals["ppg1" if series is np.asarray else "ppg"] = Signal(series(WRIST["ppg1"]), number(50))
    return Recording("mine", number(0), number(12), signals)


def analysed(*form):
    analysis = beatwire.analyze(recording(*form))
    assert analysis.failed == {}
    return pd.concat([analysis.tables["beats"], analysis.tables["pulse"]])


def apneas(series, number, spans):
    signals = {role: Signal(series(s.samples), number(s.rate_hz)) for role, s in NIGHT.items()}
    return beatwire.score_apneas(signals).events


ON_BEATS = {
    "find_episodes": lambda beats, sizes, gaps: beatwire.find_episodes(
        beats, gaps, sizes, {"tachycardia_bpm": 60}
    ),
    "measure_hrv": lambda beats, sizes, gaps: (
        beatwire.measure_hrv(beats, gaps_s=gaps, irregular_s=gaps, area=sizes).windows
    ),
    "find_periodic_breathing": lambda beats, sizes, gaps: (
        beatwire.find_periodic_breathing(beats, sizes, sizes, gaps_s=gaps).windows
    ),
    "score_scd": lambda beats, sizes, gaps: beatwire.score_scd(beats, gaps_s=gaps),
}
CALLS = {
    "detect_beats": lambda series, number, _: beatwire.detect_beats(series(ECG), number(250)).beats,
    "estimate_pulse": lambda *form: wrist(beatwire.estimate_pulse, *form),
    "heal_t": lambda *form: wrist(beatwire.heal_t, *form),
    "score_apneas": apneas,
    "analyze": analysed,
    **{
        name: lambda series, _, spans, call=call: call(series(BEATS_S), series(SIZES), spans(GAPS))
        for name, call in ON_BEATS.items()
    },
}
# These take a `Recording`, or hand their `rate_hz` to `open_recording`.
ON_FILES = {"open_recording", "analyze_cohort", "replay", "validate", "train_scd"}


def test_no_function_on_arrays_or_rates_is_left_out():
    for name in beatwire.__all__:
        if inspect.isfunction(function := getattr(beatwire, name)):
            parameters = inspect.signature(function).parameters
            hints = " ".join(str(parameter.annotation) for parameter in parameters.values())
            if "rate_hz" in parameters or any(w in hints for w in ("Array", "ndarray", "Signal")):
                assert name in CALLS.keys() | ON_FILES
            if "beat_times_s" in parameters:
                assert name in ON_BEATS


@pytest.mark.parametrize("name", CALLS)
def test_every_form_gives_what_plain_arrays_give(name):
    expected = CALLS[name](*PLAIN)
    assert len(expected)
    for label, form in FORMS.items():
        pd.testing.assert_frame_equal(CALLS[name](*form), expected, obj=label)


@pytest.mark.parametrize("name", ON_BEATS)
@pytest.mark.parametrize(
    "times",
    [np.round(250 * BEATS_S), np.round(25 * BEATS_S), 1000 * BEATS_S, np.diff(BEATS_S, prepend=0)],
    ids=["samples", "samples at 25 Hz", "milliseconds", "intervals"],
)
def test_beat_times_that_are_not_seconds_are_refused(name, times):
    with pytest.raises(InputError, match="in seconds"):
        ON_BEATS[name](times, SIZES, ())


@pytest.mark.parametrize("end", [len(ECG), 12_000])
def test_a_recordings_end_that_is_not_seconds_is_refused(end):
    with pytest.raises(InputError, match="give seconds"):
        Recording("mine", 0, end, {"ecg": Signal(ECG, 250)})


def test_a_recording_made_from_matlab_arrays_goes_everywhere(tmp_path):
    mine = recording(*FORMS["loadmat"])
    assert beatwire.analyze(mine, tmp_path / "results").failed == {}
    assert beatwire.export(mine, tmp_path / "edf", "edf")
    assert len(beatwire.replay(mine).beats) == (BEATS_S < 12).sum()


def test_a_file_takes_its_rate_as_loadmat_gives_it(tmp_path):
    path, rate_hz = tmp_path / "in/ecg.csv", np.array([[250]], np.uint8)
    path.parent.mkdir()
    pd.DataFrame({"ecg": ECG}).to_csv(path, index=False)
    assert beatwire.open_recording(path, rate_hz=rate_hz).end_s == 12
    beatwire.analyze(path, tmp_path / "one", rate_hz=rate_hz)
    assert json.loads((tmp_path / "one/results.json").read_text())["input"]["rate_hz"] == 250
    table = beatwire.analyze_cohort(path.parent, tmp_path / "all", jobs=1, rate_hz=rate_hz)
    assert table["duration_s"].tolist() == [12]
