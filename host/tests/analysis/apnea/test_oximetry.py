"""Desaturations, resaturations and the figures that come of them."""

import numpy as np
import pytest

from analysis.apnea.nights import Event, night, overwritten, without
from beatwire.analysis.apnea.indices import desaturation_area, severity
from beatwire.analysis.apnea.oximetry import find_swings
from beatwire.analysis.apnea.parameters import Parameters
from beatwire.analysis.apnea.scoring import score_apneas


def curve(*corners):
    return np.interp(np.arange(300), *zip(*corners, strict=True))


def test_a_dip_is_a_fall_and_a_rise():
    (fall,), (rise,) = find_swings(curve((100, 96), (120, 90), (124, 90), (132, 96)))
    assert (fall.depth_percent, fall.nadir_percent, rise.depth_percent) == (6, 90, 6)
    times_s = [fall.start_s, fall.end_s, rise.start_s, rise.end_s]
    assert times_s == pytest.approx([100, 120, 124, 132], abs=2)


@pytest.mark.parametrize(("plateau_s", "depths"), [(8, [8]), (25, [4, 4])])
def test_a_long_plateau_splits_a_fall(plateau_s, depths):
    percent = curve((100, 96), (115, 92), (115 + plateau_s, 92), (130 + plateau_s, 88))
    assert [fall.depth_percent for fall in find_swings(percent)[0]] == depths


def test_the_steps_of_a_slow_fall_are_no_plateaus():
    percent = np.round(curve((100, 96), (190, 92), (200, 92), (210, 96)))
    assert [fall.depth_percent for fall in find_swings(percent)[0]] == [4]


def test_flicker_is_no_swing():
    assert find_swings(95.0 + np.arange(300) // 7 % 2) == ([], [])


def test_the_oximetry_figures_of_a_plain_night():
    events = [Event(150, fall=3), Event(350, fall=4), Event(550, fall=10), Event(750, fall=2)]
    summary = score_apneas(night(events)).summary
    assert (summary["odi"], summary["odi_3"], summary["odi_4"]) == (12, 12, 8)
    # The deepest dip is under 90 % for the last 40 % of its fall, its floor, and 40 % of its rise.
    assert summary["t90_min"] * 60 == pytest.approx(8 + 3 + 2.8, abs=1)
    assert summary["t90_percent"] == pytest.approx(100 * summary["t90_min"] / 15)
    area_percent_s = (3 + 4 + 10 + 2) * (20 / 2 + 3 + 7 / 2)
    assert summary["hypoxic_burden"] == pytest.approx(area_percent_s / 60 / 0.25, rel=0.02)
    assert score_apneas(night(events), Parameters(desaturation_percent=4)).summary["odi"] == 8


def test_a_second_in_two_events_windows_adds_to_the_burden_once():
    percent = curve((100, 96), (120, 90), (130, 96))
    for ends_s in ([110], [110, 110]):
        assert desaturation_area(percent, np.array(ends_s)) == pytest.approx(1.5, rel=0.02)


def test_a_drop_out_is_neither_a_desaturation_nor_time_below_90():
    signals = without(night([Event(200)]), "airflow", "thorax", "abdomen")
    summary = score_apneas(overwritten(signals, "spo2", 500, 800, 0)).summary
    assert (summary["odi"], summary["t90_percent"]) == (pytest.approx(6), 0)


def test_severity_classes_start_at_5_15_and_30():
    classes = [severity(ahi) for ahi in (0, 4.9, 5, 14.9, 15, 29.9, 30)]
    assert classes == ["normal", "normal", "mild", "mild", "moderate", "moderate", "severe"]
