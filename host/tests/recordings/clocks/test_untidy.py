"""Clocks that are untidy lose no samples, and those that lost some still show it."""

import numpy as np
import pytest

from beatwire.errors import InputError
from recordings.made import RR_MS, assert_intervals, rows

ROWS = np.arange(6000)
UNIX_MS = 1.7e12


def in_ms(read, stamps_ms, values=None):
    values = np.arange(len(stamps_ms)) % 997 if values is None else values
    return read("time_ms,ppg\n" + rows("{:.0f},{}", np.floor(stamps_ms + 1e-6), values))


@pytest.mark.parametrize("rate_hz", [976.5625, 999, 950, 900, 1024, 497, 488.28, 331, 249.3, 99.1])
def test_a_sampler_off_its_clocks_tick(read, rate_hz):
    signal = in_ms(read, ROWS * 1000 / rate_hz).signals["ppg1"]
    np.testing.assert_array_equal(signal.samples, ROWS % 997)
    assert signal.rate_hz == pytest.approx(rate_hz, rel=2e-4)


@pytest.mark.parametrize(("rate_hz", "lost"), [(976.5625, 40), (497, 3), (1000, 1), (100, 1)])
def test_it_still_shows_what_it_lost(read, rate_hz, lost):
    kept = np.ones(6000, dtype=bool)
    for first in (700, 1100, 2900, 3150, 4800, 5500):
        kept[first : first + lost] = False
    signal = in_ms(read, ROWS[kept] * 1000 / rate_hz, ROWS[kept] % 997).signals["ppg1"]
    np.testing.assert_array_equal(signal.samples, np.where(kept, ROWS % 997, np.nan))


@pytest.mark.parametrize("rate_hz", [130, 360])
def test_rounded_stamps_with_many_losses_are_no_uneven_loop(read, rate_hz):
    kept = np.random.default_rng(5).random(6000) > 0.05
    kept[:20] = kept[-20:] = True
    signal = in_ms(read, ROWS[kept] * 1000 / rate_hz, ROWS[kept] % 997).signals["ppg1"]
    np.testing.assert_array_equal(signal.samples, np.where(kept, ROWS % 997, np.nan))


def stalled(stamps_ms):
    stamps_ms = np.floor(stamps_ms / 15.625) * 15.625
    for first in (500, 2100, 4000):
        stamps_ms[first : first + 70] = stamps_ms[first + 70]
    return stamps_ms


UNTIDY = {
    "the Windows clock": lambda ms: np.floor(ms / 15.625) * 15.625,
    "stalls": stalled,
    "packets": lambda ms: (
        ms[ROWS // 16 * 16] + np.random.default_rng(1).exponential(15, 375)[ROWS // 16]
    ),
    "set back a little": lambda ms: UNIX_MS + ms - 45 * (ROWS > 2000),
    "set back often": lambda ms: UNIX_MS + ms - 300 * (ROWS // 700),
    "set back an hour": lambda ms: UNIX_MS + ms - 3.6e6 * (ROWS > 2000),
    "wrong for a moment": lambda ms: UNIX_MS + ms - 900 * ((ROWS > 2000) & (ROWS < 2020)),
    "16 bits": lambda ms: (ms + 40_000) % 65536,
}


@pytest.mark.parametrize("clock", UNTIDY)
def test_no_sample_is_lost_or_moved(read, clock):
    recording = in_ms(read, UNTIDY[clock](ROWS * 10.0))
    np.testing.assert_array_equal(recording.signals["ppg1"].samples, ROWS % 997)
    assert recording.signals["ppg1"].rate_hz == 100
    assert any("stepped back" in note for note in recording.notes) == ("set back" in clock)


@pytest.mark.parametrize("clock", UNTIDY)
def test_a_hole_shows_through_any_of_them(read, clock):
    kept = (ROWS < 3008) | (ROWS >= 3200)
    samples = (
        in_ms(read, UNTIDY[clock](ROWS * 10.0)[kept], ROWS[kept] % 997).signals["ppg1"].samples
    )
    np.testing.assert_array_equal(samples[np.isfinite(samples)], ROWS[kept] % 997)
    assert np.isnan(samples).sum() == pytest.approx(192, abs=1)


def test_a_device_that_started_again_is_not_joined_up(read):
    with pytest.raises(InputError, match=r"goes back from 31990 to 1200.*split the file"):
        in_ms(read, np.concatenate((2000 + ROWS[:3000] * 10, 1200 + ROWS[:3000] * 10)))


@pytest.mark.parametrize("steps_ms", [(24, 45), (8, 13), (20, 90)])
@pytest.mark.parametrize("hole_ms", [0, 2000])
def test_an_uneven_loop_is_believed(read, steps_ms, hole_ms):
    stamps_ms = np.cumsum(np.random.default_rng(2).uniform(*steps_ms, 1500)).round()
    stamps_ms[700:] += hole_ms
    signal = in_ms(read, stamps_ms, np.sin(stamps_ms / 300)).signals["ppg1"]
    times_ms = 1000 * (signal.start_s + np.arange(len(signal.samples)) / signal.rate_hz)
    lost = (times_ms > stamps_ms[699]) & (times_ms < stamps_ms[700]) & bool(hole_ms)
    np.testing.assert_allclose(
        signal.samples, np.where(lost, np.nan, np.sin(times_ms / 300)), atol=0.02
    )


def test_repeated_stamps_of_a_drifting_sampler(read):
    true_ms = np.cumsum(np.where(ROWS < 3000, 10, 10.6))
    signal = in_ms(read, true_ms // 50 * 50, true_ms).signals["ppg1"]
    np.testing.assert_allclose(np.diff(signal.samples), 1000 / signal.rate_hz, rtol=0.04)


def test_intervals_keep_their_gaps_when_the_phone_is_late_or_set_back(read):
    stamps_s = np.ceil(np.cumsum(RR_MS) / 1000)
    stamps_s[40:48] = stamps_s[48]
    stamps_s[100:] -= 30
    stamps_s[300:] += 20
    recording = read("timestamp,rr_ms\n" + rows("{},{}", 1.7e9 + stamps_s, RR_MS))
    assert_intervals(recording, gaps=1)
    assert np.ptp(recording.gaps_of("ecg")) == pytest.approx(20, abs=1)
