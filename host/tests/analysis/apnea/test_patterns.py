"""The temporal constraints, one test a figure of the paper."""

import pytest

from beatwire.analysis.apnea.intervals import Interval
from beatwire.analysis.apnea.oximetry import Swing
from beatwire.analysis.apnea.parameters import Parameters
from beatwire.analysis.apnea.patterns import find_patterns

FALL = Swing(100, 120, 5, 91)


def interval(start_s, end_s, reduction=0.9, after_recovery=True):
    return Interval(start_s, end_s, reduction, after_recovery)


def cause(channel, *intervals, rises=(), **parameters):
    found = {"airflow": []} | {channel: list(intervals)}
    for pattern in find_patterns(found, [FALL], list(rises), Parameters(**parameters)):
        if pattern.desaturation:
            return pattern.intervals[channel].start_s, pattern.intervals[channel].end_s
    return None


@pytest.mark.parametrize("channel", ["airflow", "thorax", "abdomen"])
class TestEachChannel:
    def test_figure_9_the_search_runs_backwards_from_the_fall(self, channel):
        assert cause(channel, interval(55, 75)) == (55, 75)
        assert cause(channel, interval(45, 65)) is None
        assert cause(channel, interval(45, 65), search_s=40) == (45, 65)

    def test_figure_10_a_cause_does_not_outlast_the_fall(self, channel):
        assert cause(channel, interval(90, 118)) == (90, 118)
        assert cause(channel, interval(90, 130)) is None
        assert cause(channel, interval(72, 84), interval(95, 124)) == (72, 84)

    def test_figure_10_a_cause_does_not_start_after_the_fall_does(self, channel):
        assert cause(channel, interval(109, 119)) is None
        assert cause(channel, interval(80, 95), interval(103, 115)) == (80, 95)

    def test_figure_11_what_ended_before_the_last_rise_is_no_cause(self, channel):
        rise = Swing(85, 95, 5, 91)
        assert cause(channel, interval(60, 80), rises=[rise]) is None
        assert cause(channel, interval(60, 90), rises=[rise]) == (60, 90)

    def test_figure_12_of_two_distant_intervals_the_nearer_is_the_cause(self, channel):
        nearer = interval(88, 105, after_recovery=False)
        assert cause(channel, interval(65, 80), nearer) == (88, 105)

    def test_figure_13_close_intervals_stay_apart_if_breathing_recovered(self, channel):
        assert cause(channel, interval(70, 85), interval(88, 105)) == (88, 105)

    def test_figure_14_close_intervals_with_no_recovery_are_one(self, channel):
        parts = interval(70, 85), interval(88, 105, after_recovery=False)
        assert cause(channel, *parts) == (70, 105)
        assert cause(channel, *parts, union_s=2) == (88, 105)

    def test_a_ripple_does_not_take_the_place_of_a_deep_interval(self, channel):
        assert cause(channel, interval(60, 82), interval(92, 104, reduction=0.15)) == (60, 82)


def test_an_interval_serves_the_deeper_of_two_falls_only():
    ripple = Swing(92, 98, 1.5, 94.5)
    patterns = find_patterns({"airflow": [interval(80, 96)]}, [ripple, FALL], [], Parameters())
    assert [pattern.desaturation for pattern in patterns] == [FALL]


def test_airflow_needs_no_fall_to_make_a_pattern_but_a_belt_does():
    found = {"airflow": [interval(10, 30)], "thorax": [interval(12, 29), interval(300, 320)]}
    (pattern,) = find_patterns(found, [], [], Parameters())
    assert pattern.desaturation is None
    assert pattern.intervals == {"airflow": interval(10, 30), "thorax": interval(12, 29)}
