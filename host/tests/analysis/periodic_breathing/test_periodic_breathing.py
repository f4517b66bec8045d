"""The matrix pencil, and zones of periodic breathing in synthetic beats."""

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, signal

from beatwire import InputError, Recording, analyze, find_periodic_breathing
from beatwire.analysis.periodic_breathing.filters import Spectrum, moving_mean
from beatwire.analysis.periodic_breathing.parameters import Parameters
from beatwire.analysis.periodic_breathing.pencil import fit_oscillation
from beatwire.analysis.periodic_breathing.zones import fuse
from beatwire.recordings.model import make_table
from beatwire.synthetic.heartbeat import fibrillation_beats, sinus_beats


def swinging_beats(depth_s=0.05, frequency_hz=0.017, span_s=(0, 1200), duration_s=1200):
    noise, beats_s = np.random.default_rng(0), [0.0]
    while (now_s := beats_s[-1]) < duration_s:
        swing_s = depth_s * np.sin(2 * np.pi * frequency_hz * now_s)
        beats_s.append(now_s + noise.normal(0.9, 0.005) + swing_s * (span_s[0] < now_s < span_s[1]))
    return np.array(beats_s)


def zones(series, *arguments, **options):
    found = find_periodic_breathing(*arguments, **options).zones
    return found[found["series"] == series]


@pytest.mark.parametrize("frequency_hz", [0.009, 0.017, 0.029])
def test_the_pencil_recovers_a_noisy_sinusoid(frequency_hz):
    random, time_s = np.random.default_rng(0), np.arange(60) * 2.0
    rows = 5 + np.cos(2 * np.pi * frequency_hz * time_s + random.uniform(0, 7, (50, 1)))
    fit = fit_oscillation(rows + random.normal(0, 0.05, rows.shape), 0.5)
    np.testing.assert_allclose(fit.amplitude, 1, rtol=0.05)
    np.testing.assert_allclose(fit.frequency_hz, frequency_hz, atol=0.001)


def test_a_drift_and_a_constant_do_not_oscillate():
    fit = fit_oscillation([np.linspace(0.8, 1, 60), np.ones(60), np.full(60, np.nan)], 0.5)
    np.testing.assert_array_equal(fit.amplitude, [0, 0, np.nan])


def test_a_zone_has_the_span_depth_and_pace_of_the_swing():
    (zone,) = zones("fused", swinging_beats(span_s=(300, 900))).itertuples()
    assert (zone.start_s, zone.end_s) == pytest.approx((300, 900), abs=60)
    assert zone.index == pytest.approx(0.05, rel=0.05)
    assert zone.frequency_hz == pytest.approx(0.017, abs=0.001)


@pytest.mark.parametrize(
    "swing", [{"depth_s": 0.01}, {"frequency_hz": 0.005}, {"frequency_hz": 0.05}]
)
def test_a_swing_too_small_or_outside_the_band_is_no_zone(swing):
    assert find_periodic_breathing(swinging_beats(**swing)).zones.empty


@pytest.mark.parametrize("gain", [1, -1, 1e-3, 5000])
def test_gain_and_polarity_leave_the_r_wave_index_alone(gain):
    beats_s = swinging_beats(depth_s=0)
    sizes = gain * (1 + 0.08 * np.sin(2 * np.pi * 0.02 * beats_s))
    for series in ("rwa", "mca", "fused"):
        assert zones(series, beats_s, sizes, sizes / 40)["index"].tolist() == pytest.approx(
            [0.08], rel=0.05
        )


def test_gaps_that_come_and_go_are_no_finding():
    beats_s = swinging_beats(depth_s=0)
    found = find_periodic_breathing(beats_s[beats_s % 60 > 10])
    assert found.zones.empty
    assert set(found.windows["status"]) == {"gap"}


def test_ectopy_that_comes_and_goes_is_no_finding():
    beats_s = swinging_beats(depth_s=0)
    is_early = (beats_s % 60 < 12) & (np.arange(len(beats_s)) % 3 == 2)
    assert find_periodic_breathing(beats_s - 0.3 * is_early, 1.0 + is_early).zones.empty


def test_fibrillation_is_not_judged():
    found = find_periodic_breathing(fibrillation_beats(900))
    assert found.zones.empty
    assert set(found.windows["status"]) == {"irregular"}


def test_healthy_sinus_rhythm_has_no_fused_zone():
    assert zones("fused", sinus_beats(3600)).empty


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(([3, 2, 1],), "rising"), ((np.arange(99) * 800,), "in seconds"), (([1, 2], [1]), "each of")],
)
def test_bad_beats_name_their_fault(arguments, cause):
    with pytest.raises(InputError, match=cause):
        find_periodic_breathing(*arguments)


@pytest.mark.parametrize(("size_hz", "is_fused"), [(0.019, True), (0.012, False)])
def test_rough_swings_count_only_when_rate_and_size_keep_one_pace(size_hz, is_fused):
    rough = {"time_s": np.arange(0.0, 600, 2), "index": 0.1, "purity": 0.5, "evidence": 0.1}
    curves = {
        "hrv": pd.DataFrame(rough | {"frequency_hz": 0.018}),
        "rwa": pd.DataFrame(rough | {"frequency_hz": size_hz}),
    }
    assert set(fuse(curves, Parameters())) == {is_fused}


def test_a_cycle_past_the_papers_band_is_a_fused_zone_only():
    found = find_periodic_breathing(swinging_beats(frequency_hz=0.038)).zones
    assert found["series"].tolist() == ["fused"]
    assert found["frequency_hz"].tolist() == pytest.approx([0.038], abs=0.001)


def test_pulse_beats_are_searched_and_named():
    beats_s = swinging_beats()
    columns = {"time_s": beats_s, "interval_s": np.diff(beats_s, prepend=np.nan), "quality": 1.0}
    analysis = analyze(Recording("wrist", 0, 1200, pulse_beats=make_table("pulse_beats", columns)))
    table = analysis.tables["periodic_breathing"]
    assert table[["series", "source"]].to_numpy().tolist() == [["hrv", "pulse"], ["fused", "pulse"]]
    assert "pulse" in analysis.findings["Periodic breathing"]["Source"]


def test_the_filters_are_scipys():
    noise = np.random.default_rng(0).normal(size=8000)
    spectrum, middle = Spectrum(noise, 2), slice(1500, -1500)
    for ours, design in (
        (spectrum.band((0.01, 0.07)), (2, (0.01, 0.07), "bandpass")),
        (spectrum.below(0.1, 4), (4, 0.1)),
    ):
        theirs = signal.sosfiltfilt(signal.butter(*design, fs=2, output="sos"), noise)
        np.testing.assert_allclose(ours[middle], theirs[middle], atol=1e-6)
    for width in (7, 60):
        np.testing.assert_allclose(
            moving_mean(noise, width), ndimage.uniform_filter1d(noise, width)
        )
