import pytest

from beatwire.benchmarks import duty
from beatwire.link.transport import LinkLostError


def test_a_sensing_board_reports_its_wake_ups_bus_bytes_and_saves(monkeypatch):
    monkeypatch.setattr(duty, "_WATCH_S", 25.0)
    result = duty.measure("sim")
    figures = {figure.name.removeprefix("sensing: "): figure.value for figure in result.figures}
    assert 9 < figures["wake-ups"] < 11
    # 250 samples of 3 bytes, twice 50 of 6, and a little to ask for them.
    assert 1350 < figures["bytes on the buses"] < 1450
    (table,) = result.tables.values()
    assert {"sensors", "ecg", "ppg", "link"} <= set(table["part"])
    assert table["percent"].sum() == pytest.approx(figures["busy share, bus waits included"])


def test_a_board_without_the_firmware_is_not_measured():
    def connect():
        raise LinkLostError("no answer")

    result = duty.watch(connect, lambda _: None)
    assert not result.figures
    assert "flash" in result.notes[0]
