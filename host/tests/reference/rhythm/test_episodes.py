"""The reference's episodes on series whose truth is known."""

import numpy as np
import pytest

from beatwire import spans
from beatwire.errors import InputError
from beatwire.recordings.model import Signal
from beatwire.reference.rhythm.episodes import find_episodes
from beatwire.synthetic.heartbeat import (
    PAUSE_S,
    fibrillation_beats,
    heartbeats,
    sinus_beats,
    story,
)
from beatwire.validation.rhythm_scoring import spans_of


def kinds(times_s, **options):
    return set(find_episodes(times_s, **options)["kind"])


def beats_of(rr_s, seed=0, jitter=0.01):
    return np.cumsum(np.asarray(rr_s) * np.random.default_rng(seed).normal(1, jitter, len(rr_s)))


@pytest.mark.parametrize("duration_s", [600, 3600])
@pytest.mark.parametrize("seed", range(6))
def test_the_story_gives_each_kind_where_it_happens_and_nowhere_else(seed, duration_s):
    scenes = story(duration_s)
    scene = {each.name: (each.start_s, each.end_s) for each in scenes}
    found = find_episodes(heartbeats(scenes, seed).times_s)
    # The beat that starts fibrillation is premature too, and may be reported as such.
    starts_it = (found["kind"] == "ectopy") & (found["end_s"] - scene["fibrillation"][0]).between(
        0, 4
    )
    found = found[~starts_it]
    for kind, name, within_s in (
        ("tachycardia", "exercise", 8),
        ("bradycardia", "bradycardia", 12),
        ("irregular", "fibrillation", 8),
        ("ectopy", "ectopy", 8),
    ):
        assert spans_of(found, kind) == pytest.approx(np.array([scene[name]]), abs=within_s)
    (pause,) = spans_of(found, "pause")
    assert spans.contain([scene["pause"]], pause).all()
    assert pause[1] - pause[0] == pytest.approx(PAUSE_S, abs=1e-3)

    for kind, sure, possible in (
        ("rate_shift", "exercise", ("fibrillation", "bradycardia")),
        ("variance_shift", "fibrillation", ("ectopy", "bradycardia", "periodic_breathing")),
    ):
        shifts = spans_of(found, kind)
        assert spans.overlap(shifts, *scene[sure]) > 0.85 * np.ptp(scene[sure])
        causes = [scene[name] for name in (sure, *possible)]
        assert (spans.overlap(causes, *shifts.T) > 0).all()


@pytest.mark.parametrize("bpm", [55, 70, 95])
def test_sinus_rhythm_has_no_episodes(bpm):
    assert kinds(sinus_beats(3600, bpm)) == set()


@pytest.mark.parametrize("bpm", [50, 70, 100, 150])
def test_fibrillation_is_irregular_at_any_rate_and_is_not_ectopy(bpm):
    found = find_episodes(fibrillation_beats(600, bpm))
    assert spans.overlap(spans_of(found, "irregular"), 0, 600) > 570
    assert spans.overlap(spans_of(found, "ectopy"), 0, 600) < 20


@pytest.mark.parametrize(
    "pattern_s",
    [
        pytest.param([0.5, 1.1], id="bigeminy"),
        pytest.param([0.8, 0.5, 1.1], id="trigeminy"),
        pytest.param([0.8, 0.8, 0.8, 0.45, 0.45, 1.5], id="couplets"),
        pytest.param([0.8] * 7 + [0.55, 0.9], id="atrial"),
    ],
)
def test_ectopy_is_not_irregular(pattern_s):
    found = kinds(beats_of([0.8] * 20 + pattern_s * 150))
    assert "ectopy" in found
    assert "irregular" not in found


@pytest.mark.parametrize("beats_a_breath", [3.5, 5, 8])
def test_deep_sinus_arrhythmia_is_not_irregular(beats_a_breath):
    breaths = np.cumsum(np.random.default_rng(0).normal(1, 0.1, 2000)) / beats_a_breath
    assert "irregular" not in kinds(beats_of(0.95 * (1 + 0.15 * np.sin(2 * np.pi * breaths))))


def ectopy_among(middle_s, **options):
    """The middle's first beat is number 20."""
    return "ectopy" in kinds(np.cumsum([0.8] * 20 + middle_s + [0.8] * 200), **options)


@pytest.mark.parametrize("split_s", [[0.3, 0.5], [0.5, 0.3], [0.4, 0.4], [0.25, 0.3, 0.25]])
def test_an_extra_beat_between_two_on_time_is_no_ectopy(split_s):
    assert not ectopy_among(split_s)


def test_interpolated_beats_are_ectopy_when_they_repeat():
    assert ectopy_among([0.33, 0.5, 0.8, 0.8, 0.8] * 2)
    assert not ectopy_among([0.33, 0.5, 0.8, 0.8, 0.8, 0.25, 0.55])


@pytest.mark.parametrize(
    ("name", "beat", "value", "is_found"),
    [
        ("quality", 20, 0.6, True),
        ("quality", 20, 0.4, False),
        ("quality", 19, 0.6, False),
        ("quality", 21, 0.6, False),
        ("amplitude", 20, -2.0, True),
        ("amplitude", 21, 2.5, False),
    ],
)
def test_a_premature_beat_needs_clean_and_alike_beats_around_it(name, beat, value, is_found):
    values = np.ones(222)
    values[beat] = value
    assert ectopy_among([0.5, 1.1], **{name: values}) == is_found


def test_half_a_minute_is_judged_as_a_whole():
    found = {
        make: [find_episodes(make(25, 70, seed)) for seed in range(20)]
        for make in (fibrillation_beats, sinus_beats)
    }
    assert all(table.empty for table in found[sinus_beats])
    covered_s = [spans.overlap(spans_of(t, "irregular"), 0, 25) for t in found[fibrillation_beats]]
    assert np.mean(np.array(covered_s) > 20) >= 0.8


def test_a_few_beats_or_pulses_are_not_judged_as_a_whole():
    times_s = fibrillation_beats(12, 90)
    assert "irregular" in kinds(times_s)
    assert "irregular" not in kinds(times_s, source="pulse") | kinds(times_s[:8])


def test_p_waves_speak_against_fibrillation():
    times_s, time_s = fibrillation_beats(18, 60), np.arange(0, 19, 1 / 250)
    since_s = time_s[:, None] - times_s
    bare = np.exp(-((since_s / 0.012) ** 2)).sum(axis=1)
    bare += np.random.default_rng(0).normal(0, 0.01, len(bare))
    p_waves = 0.15 * np.exp(-(((since_s + 0.14) / 0.03) ** 2)).sum(axis=1)
    assert "irregular" in kinds(times_s, ecg=Signal(bare, 250))
    assert "irregular" not in kinds(times_s, ecg=Signal(bare + p_waves, 250))


def test_a_few_fast_or_slow_beats_are_no_episode():
    assert not kinds(beats_of([0.8] * 40 + [0.5] * 8 + [0.8] * 40)) & {"tachycardia"}
    assert not kinds(beats_of([0.8] * 40 + [1.6] * 8 + [0.8] * 40)) & {"bradycardia"}


def test_the_limits_are_parameters():
    times_s = beats_of([0.64] * 60 + [1.1] * 60 + [2.0, 1.1])
    limited = {"tachycardia", "bradycardia", "pause"}
    papers = {"tachycardia_bpm": 90, "bradycardia_bpm": 60, "pause_s": 1.8}
    assert not kinds(times_s) & limited
    assert kinds(times_s, parameters=papers) >= limited


def test_a_short_gap_is_bridged_and_is_no_pause():
    times_s = np.arange(0, 100, 0.5)
    found = find_episodes(times_s[(times_s <= 40) | (times_s >= 45)], [(40.2, 44.9)])
    assert found.to_numpy().tolist() == [[0, 99.5, "tachycardia"]]


@pytest.mark.parametrize("bpm", [42, 60, 90])
def test_missed_pulses_are_no_pause_and_no_ectopy(bpm):
    times_s = sinus_beats(1200, bpm)
    times_s = times_s[np.random.default_rng(0).random(len(times_s)) > 0.05]
    assert {"ectopy", "pause"} & kinds(times_s)
    assert kinds(times_s, source="pulse") <= {"bradycardia"}


def test_a_long_gap_splits_an_episode_and_is_no_pause():
    times_s = np.arange(0, 100, 0.5)
    found = find_episodes(times_s[(times_s <= 40) | (times_s >= 60)], [(40.2, 59.9)])
    assert found.to_numpy().tolist() == [[0, 40, "tachycardia"], [60, 99.5, "tachycardia"]]


def test_doubtful_beats_make_no_episode():
    times_s = fibrillation_beats(300)
    assert kinds(times_s, quality=0.1) == set()
    assert "irregular" in kinds(times_s, quality=np.nan)


def test_episodes_follow_the_inputs_time_axis():
    times_s = np.round(heartbeats(story(600)).times_s, 3)
    shifted = spans.from_table(find_episodes(times_s + 1.7e9)) - 1.7e9
    assert shifted == pytest.approx(spans.from_table(find_episodes(times_s)), abs=1e-3)


@pytest.mark.parametrize("times_s", [[], [1.0], [1.0, 1.0], [1.0, 1.8], [1.0, 1.8, 2.6]])
def test_too_few_beats_give_an_empty_table(times_s):
    found = find_episodes(times_s)
    assert (len(found), list(found)) == (0, ["start_s", "end_s", "kind"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([2, 1],), "sort them"),
        (([1, np.nan],), "leave out NaN"),
        (([1, 2], [1, 2, 3]), "not pairs"),
        (([1, 2], (), [1, 1, 1]), "quality"),
        (([0, 250, 500, 750, 1000],), "sample numbers"),
        (([1, 2], (), 1, {"gamma": 1}), "no parameter 'gamma'"),
        (([1, 2], (), 1, {"alpha": 0}), "rhythm.alpha is 0"),
        (([1, 2], (), 1, {"pause_s": np.nan}), "rhythm.pause_s"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        find_episodes(*arguments)
