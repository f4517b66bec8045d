import numpy as np
import pytest

from analysis.pulse.wrists import steady, wrist
from beatwire import heal_t
from beatwire.papers.healt.filters import cancel


def test_rls_takes_out_what_the_accelerometer_explains():
    motion = 30 * np.random.default_rng(0).normal(size=1000)
    assert cancel(np.convolve(motion, [0.5, -1, 2])[:1000], motion)[500:].std() < 1e-3 * 30


def test_heal_t_on_a_clean_pulse():
    found = heal_t(*wrist(steady(84, 30), 30, 125.0))
    np.testing.assert_allclose(found.pulse["bpm"], 84, atol=1.5)
    assert found.intervals["smoothed_ibi_s"].median() == pytest.approx(60 / 84, rel=0.02)
