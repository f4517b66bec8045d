from dataclasses import replace

import pytest

from beatwire.benchmarks.faults.audit import audit
from beatwire.benchmarks.faults.campaign import BEAT_PERIOD_S, Campaign
from beatwire.benchmarks.faults.wires import over_ble, over_serial
from beatwire.link.log.recording import read_log


@pytest.mark.parametrize("link", [over_serial, over_ble])
def test_no_event_is_altered_doubled_or_lost_without_a_gap(link, tmp_path):
    with link(1) as (board, wire):
        campaign = Campaign(board, wire, tmp_path / "a.bwl", seed=1)
        counts = campaign.run(60, without=["full store"])
    assert campaign.faults.total() == 60
    assert (counts["altered"], counts["doubled"], counts["lost silently"]) == (0, 0, 0)
    assert counts["lost in a gap"] < counts["made"] / 4


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """Faults that never stop the board, and so may cost nothing."""
    log = tmp_path_factory.mktemp("faults") / "a.bwl"
    with over_serial(2) as (board, wire):
        spared = ["full store", "board reset", "bit flip", "boot noise"]
        return Campaign(board, wire, log, seed=2).run(30, spared), read_log(log)


def test_nothing_is_lost_while_the_board_keeps_running(unbroken):
    counts, log = unbroken
    assert counts.total() == counts["made"] > 300
    assert log.gaps.empty


@pytest.mark.parametrize(
    ("fate", "spoil"),
    [
        ("lost silently", lambda beats: beats.drop(20)),
        ("doubled", lambda beats: beats.iloc[[*range(21), *range(20, len(beats))]]),
        ("altered", lambda beats: beats.assign(area=beats["area"].mask(beats.index == 20, 1.01))),
        ("altered", lambda beats: beats.assign(time_s=beats["time_s"] + (beats.index == 20) / 99)),
    ],
)
def test_the_audit_can_fail(unbroken, fate, spoil):
    _, log = unbroken
    made = {"beats": len(log.beats), "pulses": len(log.pulse)}
    assert audit(log, made, BEAT_PERIOD_S)[fate] == 0
    assert audit(replace(log, beats=spoil(log.beats)), made, BEAT_PERIOD_S)[fate] > 0
