"""The board's rhythm tests, on replayed beats and on the monitor itself."""

import json

import numpy as np
import pytest

from beatwire import spans
from beatwire.benchmarks import wald_simulation
from beatwire.board.connect import repl_with_firmware
from beatwire.board.replay import replay
from beatwire.board.script import run_script
from beatwire.recordings.beat_list import beat_recording
from beatwire.recordings.read import read_recording
from beatwire.reference.rhythm.episodes import episodes_of, find_episodes
from beatwire.spec import events as codes
from beatwire.spec.rhythm import BRIDGE_S
from beatwire.synthetic.heartbeat import Scene, fibrillation_beats, heartbeats, sinus_beats, story
from beatwire.validation.parity.rhythm import against_reference, compare
from beatwire.validation.rhythm_scoring import score_irregular, spans_of

MONITOR = """
from beatwire_fw.rhythm.monitor import RhythmMonitor
class Events:
    def episode(self, kind, start, end): print([kind, start, -1 if end is None else end])
monitor = RhythmMonitor({}, Events())
"""


def monitor_events(board, script):
    """Rows of kind, start and end in ticks; the end is -1 where an episode opens."""
    rows = map(json.loads, run_script(MONITOR + script, board).splitlines())
    return [(codes.EPISODE_NAMES[kind], start, end) for kind, start, end in rows]


def restless_recording(seed):
    """Short scenes of every kind at any rate, with gaps, extra and doubtful beats among them."""
    random = np.random.default_rng(seed)
    edges_s = np.cumsum([0, *random.uniform(10, 150, 30)])
    names = random.choice(["rest", "rest", "ectopy", "fibrillation", "pause"], 30)
    scenes = list(map(Scene, names, edges_s, edges_s[1:], random.uniform(35, 170, 30)))
    times_s = np.round(heartbeats(scenes, seed).times_s, 3)
    starts_s = random.uniform(5, edges_s[-1] - 30, 12)
    lost = np.round(np.column_stack((starts_s, starts_s + random.uniform(1, 20, 12))), 3) + 0.0005
    times_s = times_s[~spans.contain(lost, times_s)]
    extra = random.choice(len(times_s) - 1, 60, replace=False)
    extra_s = np.round(times_s[extra] + 0.4 * np.diff(times_s)[extra], 3)
    times_s = np.union1d(times_s, extra_s[~spans.contain(lost, extra_s)])
    columns = {
        "quality": random.choice([0, 0.4, 0.6, 1], len(times_s), p=[0.02, 0.04, 0.04, 0.9]),
        "amplitude": random.choice([-1, 1, 3], len(times_s), p=[0.04, 0.92, 0.04]),
    }
    return beat_recording("restless", times_s, lost=lost, columns=columns)


def test_the_board_finds_all_seven_kinds_in_the_story(board):
    times_s = heartbeats(story(3600), seed=2).times_s
    logged = replay(beat_recording("story", times_s), board)
    assert set(logged.rhythm["kind"]) == set(codes.EPISODE_NAMES.values())
    for kind in codes.EPISODE_NAMES.values():
        expected = spans_of(find_episodes(times_s), kind)
        assert spans_of(logged.rhythm, kind) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("seed", "parameters"),
    [
        (0, {}),
        (1, {"tachycardia_bpm": 90, "bradycardia_bpm": 60, "pause_s": 1.5, "alpha": 0.05}),
        (2, {"mean_ms": 700, "sd_ms": 40, "shifted_mean_ms": 600, "sd_ratio": 1.5}),
        (3, {"sd_ms": 30, "shift_percent": 10, "beta": 0.2}),
        (4, {"mean_ms": 800}),
    ],
)
def test_board_and_reference_agree_through_gaps_and_doubt(board, seed, parameters):
    recording = restless_recording(seed)
    logged = replay(recording, board, {"rhythm": parameters})
    assert len(logged.rhythm) > 25
    assert against_reference(logged, parameters).disagreements == []
    edges_s = spans.from_table(logged.rhythm)
    gaps_s = recording.gaps_of("ecg")
    assert spans.overlap(gaps_s[np.ptp(gaps_s, axis=1) > BRIDGE_S], *edges_s.T).max() < 1e-3


def test_a_gap_is_no_pause_but_the_same_silence_without_one_is(board):
    times_s = sinus_beats(120)
    times_s = times_s[~spans.contain([(30, 36), (80, 86)], times_s)]
    logged = replay(beat_recording("two silences", times_s, lost=[(30, 36)]), board)
    assert logged.rhythm["kind"].tolist() == ["pause"]
    assert spans.from_table(logged.rhythm)[0] == pytest.approx([79.5, 86.5], abs=0.5)


def test_fibrillation_is_one_episode_through_a_short_gap_every_ten_seconds(board):
    times_s = fibrillation_beats(400)
    lost = np.arange(8, 390, 10)[:, None] + [0, 1.5]
    logged = replay(
        beat_recording("saves", times_s[~spans.contain(lost, times_s)], lost=lost), board
    )
    assert spans_of(logged.rhythm, "irregular") == pytest.approx(np.array([[0, 400]]), abs=8)
    assert "pause" not in set(logged.rhythm["kind"])
    assert spans.overlap(spans_of(logged.rhythm, "ectopy"), 0, 400) < 5


def test_an_episode_closes_while_a_long_gap_goes_on(board):
    script = """
for tick in range(0, 80001, 2000): monitor.beat(tick, 1.0)
monitor.wait(120000)
print([4, 0, 0])
monitor.wait(200000)
"""
    opened, _, closed = monitor_events(board, script)
    assert (opened, closed) == (("tachycardia", 0, -1), ("tachycardia", 0, 80000))


def test_pulse_beats_give_marked_episodes_as_in_the_reference(board):
    ticks = np.rint(heartbeats(story(600), seed=1).times_s * codes.TICKS_PER_S).astype(int)
    ticks = np.delete(ticks, np.s_[20::37])
    script = f"""
monitor = RhythmMonitor({{}}, Events(), {codes.FROM_PULSE})
for tick in {tuple(ticks.tolist())}: monitor.beat(tick, 1.0)
monitor.finish()
"""
    rows = map(json.loads, run_script(MONITOR + script, board).splitlines())
    found = [(a, b, codes.EPISODE_NAMES[kind - codes.FROM_PULSE]) for kind, a, b in rows if b > 0]
    expected = find_episodes(ticks / codes.TICKS_PER_S, source="pulse").to_numpy()
    scale = codes.TICKS_PER_S
    assert sorted(found) == sorted((round(a * scale), round(b * scale), k) for a, b, k in expected)
    assert {"irregular", "tachycardia", "ectopy"} <= {kind for *_, kind in found}


def test_beats_inside_a_gap_make_no_pause(board):
    """Only the silence after the beat that ends the second gap lies in usable time."""
    times_s = np.array([0, 1, 2, 5, 9, 14, 15, 16, 31, 46, 49, 50], dtype=float)
    logged = replay(beat_recording("strays", times_s, lost=[(3, 10)]), board)
    assert logged.rhythm.to_numpy().tolist() == [[46, 49, "pause", "ecg"]]


def test_episodes_are_exact_after_a_year(board):
    """Float32 holds no such tick, and a small integer does not either."""
    year = 365 * 86400 * codes.TICKS_PER_S
    ticks = np.rint(heartbeats(story(600), seed=1).times_s * codes.TICKS_PER_S).astype(int)
    script = f"for tick in {tuple(ticks.tolist())}: monitor.beat(FIRST + tick, 1.0)\n"
    early, late = (monitor_events(board, f"FIRST = {first}\n{script}") for first in (0, year))
    assert len(early) > 10
    assert late == [(kind, start + year, end + year * (end > 0)) for kind, start, end in early]


def test_the_boards_wald_tests_decide_as_the_reference_does(board):
    parameters = {"mean_ms": 800, "sd_ms": 50, "shift_percent": 6, "sd_ratio": 1.8}
    rr_ticks = wald_simulation.normal_intervals(825, 65, 3000, seed=0)
    with repl_with_firmware(board, wald_simulation.BOARD_MODULES) as repl:
        found = wald_simulation.board_decisions(repl, rr_ticks, parameters)
    for kind, expected in wald_simulation.reference_decisions(rr_ticks, parameters).items():
        assert expected.min() < 0 < expected.max()
        assert found[kind].tolist() == abs(expected).tolist()


def test_fibrillation_is_told_from_ectopy_in_real_beats(board, data):
    """Record 201 has fibrillation, trigeminy and plain sinus rhythm; 119 has bigeminy."""
    scores = {}
    for name in ("201", "119"):
        truth = read_recording(data / "mitdb" / f"{name}.hea").annotations
        recording = beat_recording(name, truth.beats["time_s"].to_numpy())
        recording.annotations = truth
        logged = replay(recording, board)
        assert all(check.passed for check in compare(recording, logged, {}))
        assert "ectopy" in set(logged.rhythm["kind"])
        scores[name] = score_irregular(truth, spans_of(logged.rhythm, "irregular"))
    assert scores["201"].sensitivity > 0.96
    assert scores["201"].specificity > 0.8
    assert scores["119"].false == 0


@pytest.mark.parametrize(("name", "fibrillates"), [("A08290", True), ("A01636", False)])
def test_a_handheld_strip_is_judged_with_its_p_waves(board, data, name, fibrillates):
    """By its beats alone, each would get the other verdict."""
    recording = read_recording(data / "cinc2017" / f"{name}.hea")
    logged = replay(recording, board)
    assert ("irregular" in set(logged.rhythm["kind"])) == fibrillates
    assert ("irregular" in set(episodes_of(logged)["kind"])) != fibrillates
    assert all(check.passed for check in compare(recording, logged, {}))
