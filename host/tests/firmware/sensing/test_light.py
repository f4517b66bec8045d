"""The MAX30102's LED levels, skin contact and SpO2."""

from dataclasses import replace

import numpy as np
import pytest

from beatwire.recordings.model import Signal
from beatwire.virtual.rig import Fault
from firmware.sensing.wearing import gaps, sampled_at, sense

# The rig makes red by the textbook's line: a ratio of 0.56, and then of 1.
SPO2 = Signal(np.repeat([96.0, 85.0], [12, 78]), 1.0)


@pytest.fixture(scope="module")
def sleeper(wearer):
    return replace(wearer, signals={"ppg1": wearer.signals["ppg1"], "spo2": SPO2})


@pytest.mark.parametrize("skin_na_per_ma", [150, 4000])
def test_leds_are_set_for_the_skin(sleeper, tmp_path, skin_na_per_ma):
    """At the first level one gives 35,000 counts, and the other 3.5 times the full scale."""
    log = sense(sleeper, tmp_path, 20, raw=True, skin_na_per_ma=skin_na_per_ma)
    ((start_s, end_s),) = gaps(log, "ppg", "saturated")
    assert start_s < 1 < end_s < 7
    for role in ("ppg1", "ppg2"):
        settled = log.signals[role].samples[-500:]
        assert 40_000 < settled.min() < settled.max() < 235_000
    assert len(log.pulse) >= 2


def test_no_contact_is_a_gap_with_no_spo2(sleeper, tmp_path):
    log = sense(sleeper, tmp_path, 28, faults=[Fault("no_contact", 10, 14)])
    ((start_s, end_s),) = gaps(log, "ppg", "no_contact")
    assert 8.8 < start_s <= 10 < 14 <= end_s < 16.2
    assert np.isnan(sampled_at(log.signals["spo2"], [10.5, 12, 13])).all()
    assert log.pulse["time_s"].max() > 24


@pytest.mark.parametrize("is_swapped", [False, True])
def test_spo2_is_marked_uncalibrated(sleeper, tmp_path, is_swapped):
    sensors = {"swapped_leds": is_swapped}
    log = sense(sleeper, tmp_path, 26, sensors=sensors, swapped_leds=is_swapped)
    assert sampled_at(log.signals["spo2"], [8, 22]) == pytest.approx([96, 85], abs=0.5)
    assert any("uncalibrated" in note for note in log.notes)


def test_coefficients_calibrate_spo2(sleeper, tmp_path):
    log = sense(sleeper, tmp_path, 26, sensors={"spo2_coefficients": [100, -2, -18]})
    expected = [100 - 2 * ratio - 18 * ratio**2 for ratio in (0.56, 1.0)]
    assert sampled_at(log.signals["spo2"], [8, 22]) == pytest.approx(expected, abs=0.7)
    assert not any("uncalibrated" in note for note in log.notes)


def test_colours_that_share_no_pulse_give_no_spo2(sleeper, tmp_path):
    pulse = sleeper.signals["ppg1"]
    noise = replace(pulse, samples=np.random.default_rng(0).normal(size=len(pulse.samples)))
    log = sense(replace(sleeper, signals={"ppg1": pulse, "ppg2": noise}), tmp_path, 12)
    assert "spo2" not in log.signals
    assert np.diff(gaps(log, "spo2", "noise")).sum() > 9
