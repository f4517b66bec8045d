"""The AD8232, airflow and belts on a timed ADC. The rig runs every handler with the heap locked."""

from dataclasses import replace

import numpy as np
import pytest

from beatwire.virtual.rig import Fault
from firmware.sensing.wearing import assert_beats_kept, gaps, sampled_at, sense, times_of


def sense_analog(recording, folder, until_s, pins, **options):
    sensors = {"chips": [], "analog": pins}
    return sense(recording, folder, until_s, sensors=sensors, analog=pins, **options)


@pytest.mark.parametrize(("profile", "pin"), [("pico2w", 26), ("esp32s3", 1)])
def test_ecg_through_stalls_and_lead_off(wearer, replayed, beats_s, tmp_path, profile, pin):
    stalls = [(5.0, 5.008), (8.0, 8.1), (12.0, 14.0)]
    faults = [*(Fault("stall", *span) for span in stalls), Fault("lead_off", 20, 22)]
    # `ticks_us` wraps 3 s in.
    options = {"profile": profile, "faults": faults, "uptime_s": 2**30 / 1e6 - 3}
    log = sense_analog(wearer, tmp_path, 30, {"ecg": pin}, **options)
    assert gaps(log, "ecg", "overflow") == pytest.approx(np.array(stalls[1:]), abs=0.55)
    assert gaps(log, "ecg", "lead_off") == pytest.approx(np.array([(20, 22)]), abs=1.05)
    assert_beats_kept(log, beats_s)
    amplitude_mv = replayed.beats["amplitude"][beats_s < log.end_s].median()
    assert log.beats["amplitude"].median() == pytest.approx(amplitude_mv, rel=0.1)


def test_airflow_belts_and_battery(subject, tmp_path):
    pins = {"airflow": 1, "thorax": 2, "abdomen": 4, "battery": 5}
    faults = [Fault("stall", 12.0, 12.3)]
    log = sense_analog(subject, tmp_path, 33, pins, profile="esp32s3", faults=faults)
    assert log.gaps.empty
    for role in ("airflow", "thorax", "abdomen"):
        signal = log.signals[role]
        truth = sampled_at(subject.signals[role], times_of(signal))
        assert signal.end_s > 29
        assert np.corrcoef(signal.samples, truth)[0, 1] > 0.98
    assert log.metadata["status"]["battery_mv"] == pytest.approx(3900, abs=10)


@pytest.mark.parametrize("mains_hz", [50.2, 60.2])
def test_mains_hum_does_not_pass_for_breathing(subject, tmp_path, mains_hz):
    hum = np.sin(2 * np.pi * mains_hz * np.arange(90_000) / 1000)
    airflow = replace(subject.signals["airflow"], samples=hum, rate_hz=1000.0)
    log = sense_analog(
        replace(subject, signals={"airflow": airflow}), tmp_path, 14, {"airflow": 27}
    )
    # The rig gives the hum an RMS of 0.25 V.
    assert np.std(log.signals["airflow"].samples[16:]) < 0.0125
