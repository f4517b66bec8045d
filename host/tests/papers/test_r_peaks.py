"""The three papers' own R-peak detectors, and the controlled spline."""

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline

from beatwire.papers import omp, pan_tompkins, spline
from beatwire.recordings.read import read_recording
from beatwire.validation.beat_scoring import score_against


@pytest.mark.parametrize("eta", [0.5, 0.2])
def test_the_cubic_meets_its_end_conditions(eta):
    random = np.random.default_rng(0)
    times, values = 1e5 + random.uniform(0.5, 2, 30).cumsum(), random.normal(size=30)
    ours = spline.ControlledSpline(times, values, eta)
    heights, slopes = np.interp(ours.knots, times, values), np.diff(values) / np.diff(times)
    theirs = CubicHermiteSpline(ours.knots, heights, slopes)
    at = np.linspace(ours.knots[0], ours.knots[-1], 500)
    np.testing.assert_allclose(ours(at), theirs(at), atol=1e-8)
    np.testing.assert_allclose(ours.derivative(at), theirs(at, 1), atol=1e-8)


def test_the_spline_peaks_where_the_board_says():
    before, top, after = 0.7, 1.0, 0.9
    shift = (top - before) / (2 * top - before - after) - 0.5
    curve = spline.ControlledSpline([-1, 0, 1], [before, top, after])
    assert curve.derivative(shift) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("method", [spline, omp, pan_tompkins])
def test_a_clean_record(data, method):
    recording = read_recording(data / "mitdb/100")
    ecg = recording.signals["ecg"]
    assert score_against(recording.annotations, method.detect_r_peaks(ecg.samples, 360)).f1 > 0.995
