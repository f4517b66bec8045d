import numpy as np
import pytest

from analysis.pulse.wrists import steady, wrist
from beatwire import heal_t, open_recording
from beatwire.benchmarks.pulse_sets import window_errors
from beatwire.papers.healt.filters import cancel
from beatwire.recordings.align import wrist_arrays


@pytest.mark.parametrize("settles", [False, True])
def test_rls_takes_out_what_the_accelerometer_explains(settles):
    motion = 30 * np.random.default_rng(0).normal(size=1000)
    left = cancel(np.convolve(motion, [0.5, -1, 2])[:1000], motion, settles)
    assert left[500:].std() < 1e-2 * 30


@pytest.mark.parametrize("literal", [False, True])
def test_heal_t_on_a_clean_pulse(literal):
    found = heal_t(*wrist(steady(84, 30), 30, 125.0), literal=literal)
    np.testing.assert_allclose(found.pulse["bpm"], 84, atol=1.5)
    assert found.intervals["smoothed_ibi_s"].median() == pytest.approx(60 / 84, rel=0.02)


def test_only_the_repaired_reading_comes_back_from_a_peak_in_the_other_band():
    time_s = np.arange(0, 50, 1 / 125)
    ppg = np.sin(2 * np.pi * np.where(time_s < 12, 1.1, 2.9) * time_s)
    repaired, literal = (heal_t(ppg, 125, literal=each).pulse["bpm"].iloc[-1] for each in (0, 1))
    assert repaired == pytest.approx(174, abs=1)
    assert literal < 150


def test_the_hardest_runner_is_followed(data):
    recording = open_recording(data / "spc2015" / "DATA_10_TYPE02.mat")
    assert window_errors(recording, heal_t(*wrist_arrays(recording)[:3]).pulse).mean() < 6
