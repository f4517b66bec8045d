"""Parity, scoring and the fit: each must notice what is wrong."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from beatwire.benchmarks.rhythm.fit import examples_of, fit_notes, fit_short_weights, fit_weights
from beatwire.recordings.beat_list import beat_recording
from beatwire.recordings.model import Annotations, make_table
from beatwire.reference.rhythm.episodes import episodes_of
from beatwire.reference.rhythm.irregularity import CLASS_COUNTS, WEIGHTS, irregularity
from beatwire.spec.events import TICKS_PER_S
from beatwire.synthetic.heartbeat import fibrillation_beats, heartbeats, sinus_beats, story
from beatwire.validation import rhythm_scoring
from beatwire.validation.parity.rhythm import compare


def labels(*rows):
    return pd.DataFrame(rows, columns=["start_s", "end_s", "label"])


@pytest.fixture
def logged():
    scenes = story(600)
    recording = beat_recording("story", heartbeats(scenes).times_s)
    recording.rhythm = episodes_of(recording)
    fibrillation = [(s.start_s, s.end_s, "AFIB") for s in scenes if s.name == "fibrillation"]
    recording.annotations = Annotations(recording.beats, labels(*fibrillation))
    return recording


def test_parity_names_an_episode_that_moved(logged):
    assert [check.value > 0.9 for check in compare(logged, logged, {})] == [True, True]
    is_pause = logged.rhythm["kind"] == "pause"
    logged.rhythm.loc[is_pause, "start_s"] += 0.2
    parity, _ = compare(logged, logged, {})
    assert not parity.passed
    assert [each.text.split()[-2] for each in parity.disagreements] == ["reference", "board"]
    assert parity.disagreements[1].time_s == logged.rhythm.loc[is_pause, "start_s"].item()


def test_missed_fibrillation_fails_both_checks(logged):
    blind = replace(logged, rhythm=logged.rhythm[logged.rhythm["kind"] != "irregular"])
    assert [check.passed for check in compare(logged, blind, {})] == [False, False]


def test_parity_uses_the_boards_parameters(logged):
    assert not compare(logged, logged, {"rhythm": {"pause_s": 5}})[0].passed


def test_scoring_counts_beats_and_takes_flutter_as_negative():
    beats = pd.DataFrame({"time_s": np.arange(10) + 0.5, "symbol": list("NVNNVNNNAN")})
    truth = Annotations(beats, labels((0, 3, "N"), (3, 7, "AFIB"), (7, 10, "AFL")))
    score = rhythm_scoring.score_irregular(truth, np.array([[4.0, 9.0]]))
    assert score == rhythm_scoring.Confusion(found=3, missed=1, cleared=4, false=2)
    assert (score.sensitivity, score.specificity) == (3 / 4, 4 / 6)

    episodes = make_table("rhythm", [(1.6, 2.5, "ectopy"), (9.0, 9.5, "ectopy")])
    covered, confirmed = rhythm_scoring.score_ectopy(truth, episodes)
    assert (covered.tolist(), confirmed.tolist()) == ([True, False], [True, False])


def test_the_shipped_tables_have_a_weight_for_each_class():
    assert tuple(map(len, WEIGHTS.values())) == CLASS_COUNTS


def test_a_fit_separates_series_that_it_has_not_seen():
    def ticks(make, seed):
        return np.rint(np.diff(make(900, 80, seed)) * TICKS_PER_S)

    series = {False: ticks(sinus_beats, 0), True: ticks(fibrillation_beats, 0)}
    weights = fit_weights([examples_of(rr, np.full(len(rr), y), 5) for y, rr in series.items()])
    assert irregularity(ticks(sinus_beats, 1), weights).mean() < -5
    assert irregularity(ticks(fibrillation_beats, 1), weights).mean() > 5


def test_the_fit_for_short_stretches_finds_the_telling_feature_and_says_when_it_is_stale():
    features = np.column_stack((np.ones(400), np.random.default_rng(0).normal(size=(400, 2))))
    weights = fit_short_weights(features, features[:, 2] > 0.5)
    assert np.mean((features @ weights > 0) == (features[:, 2] > 0.5)) > 0.97
    assert "exactly" in fit_notes({"W": weights.tolist()}, {"W": weights})[0]
    assert fit_notes({"W": [0, 0, 0]}, {"W": weights})[1] == f"W = {weights.tolist()}"
