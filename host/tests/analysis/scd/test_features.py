"""The parts of the sudden cardiac death features, against libraries that others wrote."""

import EntropyHub
import numpy as np
import PyEMD
import pytest

from beatwire.analysis.scd import entropy
from beatwire.analysis.scd.eemd import eemd
from beatwire.analysis.scd.ranking import RANKINGS, rank_features
from beatwire.synthetic.heartbeat import sinus_beats

BEATS_S = sinus_beats(300, seed=3).round(3)
RR_S = np.diff(BEATS_S)
MODES = eemd(RR_S[:150])


@pytest.mark.parametrize("mode", MODES, ids=range(4))
def test_entropies_against_entropyhub(mode):
    fuzzy = EntropyHub.FuzzEn(mode, m=2, r=(0.15 * mode.std(), 2))[0][-1]
    assert entropy.fuzzy_entropy(mode) == pytest.approx(fuzzy, rel=1e-6)
    dispersion = EntropyHub.DispEn(mode, m=2, c=6)[0]
    assert entropy.dispersion_entropy(mode) == pytest.approx(dispersion)
    shares = EntropyHub.DistEn(mode, m=2, Bins=512)[1]
    assert entropy.renyi_distribution_entropy(mode) == pytest.approx(
        -np.log2(shares @ shares) / 9, rel=1e-3
    )
    coarse = [(mode[first:-1:2] + mode[first + 1 :: 2]) / 2 for first in (0, 1)]
    permutation = np.mean([EntropyHub.PermEn(c, m=3, Logx=np.e)[0][-1] for c in coarse])
    assert entropy.multiscale_permutation_entropy(mode) == pytest.approx(permutation)


@pytest.mark.parametrize("tones", [1, 2, 8])
def test_equal_tones_have_the_renyi_entropy_of_their_count(tones):
    waves = np.cos(2 * np.pi * np.outer(np.arange(1, tones + 1), np.arange(128) / 128))
    assert entropy.renyi_entropy(waves.sum(axis=0)) == pytest.approx(np.log2(tones), abs=1e-9)


def test_plain_emd_against_pyemd():
    beat = np.arange(400)
    series = np.sin(1.1 * beat) + np.sin(0.23 * beat + 1) * (1 + beat / 400) + np.sin(0.05 * beat)
    theirs = PyEMD.EMD().emd(series)
    for mode, other in zip(eemd(series, 3, members=1, noise=0), theirs, strict=False):
        assert np.corrcoef(mode[40:-40], other[40:-40])[0, 1] > 0.99


def test_the_ensemble_is_seeded_and_scales_with_its_input():
    np.testing.assert_array_equal(eemd(RR_S[:150]), MODES)
    np.testing.assert_allclose(eemd(1000 * RR_S[:150]), 1000 * MODES, atol=1e-6)
    assert not np.allclose(eemd(RR_S[:150], seed=1), MODES)


@pytest.mark.parametrize("ranking", RANKINGS)
def test_each_ranking_orders_features_by_separation(ranking):
    is_case = np.arange(400) % 2 == 0
    values = np.random.default_rng(0).normal(size=(400, 3)) + np.outer(is_case, [1, 0, -3])
    assert rank_features(values, is_case, ranking).tolist() == [2, 0, 1]
