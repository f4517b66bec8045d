"""A strip from the board's flash to ECG paper in the browser."""

import re

import numpy as np

from beatwire.recordings.model import Recording, Signal, make_table
from beatwire.report.blocks import Event, Section
from beatwire.report.recording import write_report
from report.test_pages import RESULTS, browser, visit  # noqa: F401


def test_a_clicked_episode_shows_its_strip_at_the_usual_scale(visit, tmp_path):  # noqa: F811
    ecg = np.zeros(1000)
    ecg[[125, 625]] = 1.5
    log = Recording("night", 0.0, 600.0, beats=make_table("beats", {"time_s": [101.0, 105.0]}))
    log.strips = make_table("strips", [(100.0, 108.0, "pause")])
    log.strip_signals = [Signal(ecg, 125.0, 100.0, "mV")]
    pauses = [Event("Rhythm", at_s, at_s + 4, "pause", ["No beat."]) for at_s in (101.0, 300.0)]
    write_report(
        tmp_path / "a.html", log, [Section("Rhythm", [], events=pauses)], RESULTS, {"apnea": ""}
    )
    page = visit(tmp_path / "a.html")
    page.locator(".kinds button").first.click()
    points = re.findall(r"[ML]([\d.]+) ([\d.]+)", page.get_attribute(".paper .ecg", "d"))
    x_mm, y_mm = np.array(points[:1000], float).T
    peaks = np.flatnonzero(y_mm < y_mm[0])
    assert np.diff(x_mm[peaks]).tolist() == [4 * 25]
    assert (y_mm[0] - y_mm[peaks]).tolist() == [15, 15]
    page.click("[data-action=next]")
    assert not page.locator(".paper svg").count()
    assert "kept no strip" in page.inner_text(".reason")
