"""Whatever goes wrong with a chip becomes a gap of the right cause, and the driver recovers."""

from dataclasses import replace

import numpy as np
import pytest

from beatwire.virtual.rig import Fault
from firmware.sensing.wearing import (
    WRIST_CHIPS,
    assert_beats_kept,
    gaps,
    sense,
    wearing,
)

START_S, END_S = 10.0, 13.0


def assert_one_gap(log, stream, cause, start_s=START_S, end_s=END_S):
    # A batch lasts 0.5 s (ECG) or 1 s (wrist), and a chip that is down is tried once a second.
    early_s, late_s = (0.55, 1.2) if stream == "ecg" else (1.2, 2.2)
    ((first_s, last_s),) = gaps(log, stream, cause)
    assert start_s - early_s < first_s < start_s + 0.1
    assert end_s - 0.1 < last_s < end_s + late_s


@pytest.mark.parametrize(
    ("kind", "cause", "hardware"),
    [
        ("bus_error", "bus_error", {"floating_byte": 0x00}),
        ("unplugged", "bus_error", {"profile": "esp32s3"}),
        ("stall", "overflow", {}),
    ],
)
def test_lost_samples_are_a_gap(wearer, beats_s, tmp_path, kind, cause, hardware):
    log = sense(wearer, tmp_path, 26, faults=[Fault(kind, START_S, END_S)], **hardware)
    assert_one_gap(log, "ecg", cause)
    assert_one_gap(log, "ppg", cause)
    assert_beats_kept(log, beats_s)
    assert log.pulse["time_s"].max() > 22


@pytest.mark.parametrize("profile", ["pico2w", "esp32s3"])
def test_a_stuck_i2c_bus_is_freed_and_costs_no_beat(wearer, beats_s, tmp_path, profile):
    log = sense(
        wearer, tmp_path, 22, profile=profile, faults=[Fault("stuck_bus", START_S, START_S)]
    )
    assert_one_gap(log, "ppg", "bus_error", end_s=START_S)
    assert log.pulse["time_s"].max() > 18
    assert not len(gaps(log, "ecg"))
    assert_beats_kept(log, beats_s)


def test_a_chip_that_lost_power_between_two_polls_is_set_up_again(wearer, beats_s, tmp_path):
    log = sense(wearer, tmp_path, 22, faults=[Fault("unplugged", START_S, START_S + 0.001)])
    assert_one_gap(log, "ecg", "bus_error", end_s=START_S + 1)
    assert_one_gap(log, "ppg", "bus_error", end_s=START_S + 1)
    assert_beats_kept(log, beats_s)


@pytest.mark.parametrize(("kind", "end_s"), [("zeros", START_S), ("pll", END_S)])
def test_a_max30003_that_gives_zeros_or_loses_its_pll_is_restarted(
    wearer, beats_s, tmp_path, kind, end_s
):
    log = sense(wearer, tmp_path, 22, absent=WRIST_CHIPS, faults=[Fault(kind, START_S, end_s)])
    # Zeros are known for a fault once they have lasted 0.2 s.
    assert_one_gap(log, "ecg", "bus_error", START_S + 0.1, end_s)
    assert_beats_kept(log, beats_s)


def test_a_flat_ecg_is_no_fault_of_the_chip(wearer, tmp_path):
    flat = replace(wearer.signals["ecg"], samples=0 * wearer.signals["ecg"].samples)
    log = sense(replace(wearer, signals={"ecg": flat}), tmp_path, 6)
    assert not len(gaps(log, "ecg", "bus_error"))


def test_samples_after_an_overflow_keep_their_places(wearer, beats_s, tmp_path):
    """Finding the chip's phase anew would put the next beats up to 2 ms off."""
    faults = [Fault("stall", start_s, start_s + 0.15) for start_s in np.arange(20, 40, 1.9013)]
    log = sense(wearer, tmp_path, 42, absent=WRIST_CHIPS, faults=faults)
    lost_s = np.diff(gaps(log, "ecg", "overflow"))
    assert len(lost_s) == len(faults)
    assert lost_s.max() < 0.15 + 0.1
    found_s = log.beats["time_s"].to_numpy()[20:]
    errors_s = found_s - beats_s[np.abs(np.subtract.outer(found_s, beats_s)).argmin(axis=1)]
    assert np.abs(np.diff(errors_s)).max() < 0.0011
    assert_beats_kept(log, beats_s)


def test_a_read_that_is_cut_off_under_dma_is_a_gap(wearer, tmp_path):
    """These errors last no time, so only a transfer that is under way meets one."""
    faults = [Fault("bus_error", at_s, at_s, "MAX30102") for at_s in np.arange(10, 10.6, 0.002)]
    log = sense(wearer, tmp_path, 22, absent=["MAX30003"], faults=faults)
    assert_one_gap(log, "ppg", "bus_error", START_S, START_S + 0.6)
    assert log.pulse["time_s"].max() > 18


def test_chips_plugged_in_late_start_behind_a_gap(wearer, beats_s, tmp_path):
    log = sense(wearer, tmp_path, 18, raw=True, faults=[Fault("unplugged", -1, 4.5)])
    assert_one_gap(log, "ecg", "bus_error", 0, 4.5)
    assert_one_gap(log, "ppg", "bus_error", 0, 4.5)
    assert_beats_kept(log, beats_s)
    assert len(log.pulse)
    assert "acc_z" in log.signals


def test_the_pulse_goes_on_when_the_accelerometer_is_gone(wearer, tmp_path):
    faults = [Fault("unplugged", START_S, 1e9, "LIS3DH")]
    log = sense(wearer, tmp_path, 28, absent=["MAX30003"], faults=faults)
    assert_one_gap(log, "ppg", "bus_error", end_s=START_S + 4)
    assert log.pulse["time_s"].max() > 24


def test_lead_off(wearer, beats_s, tmp_path):
    log = sense(wearer, tmp_path, 22, faults=[Fault("lead_off", START_S, END_S)])
    assert_one_gap(log, "ecg", "lead_off", START_S + 0.05)
    assert_beats_kept(log, beats_s)
    assert not len(gaps(log, "ppg"))


@pytest.mark.parametrize(
    ("write_s", "rate_hz", "overflows"), [(0.12, 250, 0), (0.2, 250, 1), (0.2, 125, 0)]
)
def test_flash_writes(wearer, beats_s, tmp_path, write_s, rate_hz, overflows):
    """With no host the board saves every 25 s. The ECG FIFO holds 128 ms at 250 Hz."""
    hardware = {"flash_write_s": write_s, "drift_ppm": {"LIS3DH": 90_000}}
    with wearing(wearer, {"ecg_rate_hz": rate_hz}, **hardware) as wearable:
        wearable.link.sleep(30)
        log = wearable.capture(tmp_path, 33)
    lost_s = np.diff(gaps(log, "ecg", "overflow"))
    assert len(gaps(log, "ecg")) == len(lost_s) == overflows
    assert np.all(lost_s < write_s + 0.02)
    assert not len(gaps(log, "ppg"))
    assert_beats_kept(log, beats_s, 1 / rate_hz)


@pytest.mark.parametrize("seed", range(3))
def test_a_storm_of_faults_moves_no_beat(wearer, beats_s, tmp_path, seed):
    random = np.random.default_rng(seed)
    kinds = ["bus_error", "unplugged", "stuck_bus", "stall", "lead_off", "no_contact"]
    faults = [
        Fault(
            str(random.choice(kinds)),
            start_s,
            start_s + 10 ** random.uniform(-2.5, 0.3),
            str(random.choice(["", "MAX30003", *WRIST_CHIPS])),
        )
        for start_s in random.uniform(0, 35, 30)
    ]
    log = sense(wearer, tmp_path, 50, raw=True, faults=faults, drift_ppm={"LIS3DH": -60_000})
    assert len(log.metadata["clock_drift_ppm"]) == 1
    assert_beats_kept(log, beats_s)
    assert log.gaps[log.gaps["stream"] != "spo2"]["end_s"].max() < 43
    assert log.pulse["time_s"].max() > 46
