"""Lists of beats and of intervals."""

import numpy as np
import pytest

from beatwire.errors import InputError
from beatwire.recordings.read import read_recording

RR_MS = np.random.default_rng(4).integers(700, 1200, 80)
BEATS_MS = np.cumsum([0, *RR_MS])
HRM = "[Params]\nVersion=106\nInterval=238\n\n[HRZones]\n190\n171\n152\n\n[HRData]\n"


def lines(pattern, values):
    return "".join(pattern.format(value) + "\n" for value in values)


FORMS = {
    "rr_ms": ("rr_ms\n" + lines("{}", RR_MS),),
    "rr_s": ("rr_s\n" + lines("{}", RR_MS / 1000),),
    "decimal commas": ("RR_S\n" + lines("{}", RR_MS / 1000).replace(".", ","),),
    "unstated seconds": ("RR\n" + lines("{}", RR_MS / 1000),),
    "unstated milliseconds": ("Morning\nIBI\n" + lines("{}", RR_MS),),
    "thousands": ("RR-interval [ms]\n" + lines("{:,}", RR_MS),),
    "thousands by points": ("rr_ms\n" + lines("{:,}", RR_MS).replace(",", "."),),
    "units in cells": ("RR\n" + lines("{} ms", RR_MS),),
    "bare intervals": (lines("{}", RR_MS),),
    "bare seconds": (lines("{}", RR_MS / 1000),),
    "bare intervals by flag": (lines("{}", RR_MS), {"rr_ms": "1"}),
    "bare times and intervals": (
        "0\t0.9\n"
        + "".join(f"{t / 1000}\t{rr / 1000}\n" for t, rr in zip(BEATS_MS[1:], RR_MS, strict=True)),
    ),
    "polar flow": ("duration,offline\n" + lines("{},false", RR_MS),),
    "polar hrm": (HRM + lines("{}", RR_MS),),
    "garmin": (
        "Type,Local Number,Message,Field 1,Value 1,Units 1,\nDefinition,3,hrv,time,5,,\n"
        + "".join(
            f'Data,1,record,heart_rate,"70",bpm,\nData,3,hrv,time,"{a}|{b}|65.535|65535|",s,\n'
            for a, b in RR_MS.reshape(-1, 2) / 1000
        ),
    ),
    "firstbeat": ("[HEADER]\nNOTES=\n[POINTS]\n[CUSTOM1]\n" + lines("{}", RR_MS),),
    "bare decimal commas": (lines("{}", RR_MS / 1000).replace(".", ","), {"rr_s": "1"}),
    "with a counter": ("i,rr_ms\n" + "".join(f"{n},{rr}\n" for n, rr in enumerate(RR_MS)),),
    "time_s": ("time_s\n" + lines("{}", BEATS_MS / 1000),),
    "a comma after each time": ("time_s,\n" + lines("{:.3f},", BEATS_MS / 1000),),
    "a comma after each interval": ("rr_s,\n" + lines("{:.3f},", RR_MS / 1000),),
    "time_ms": ("Time (ms)\n" + lines("{}", BEATS_MS),),
    "with symbols": ("time_s,who\n" + lines("{},Normal beat", BEATS_MS / 1000),),
    "bare times": (lines("{}", BEATS_MS / 1000),),
    "samples": ("r_peak\n" + lines("{}", BEATS_MS * 2), None, 2000),
    "named by flag": ("at,x\n" + lines("{},1", BEATS_MS), {"beat_ms": "at"}),
    "packets": (
        "Phone timestamp;RR-interval [ms]\n"
        + "".join(
            f"2024-03-05T10:{-(-at // 1000) // 60:02}:{-(-at // 1000) % 60:02}.000;{rr}\n"
            for at, rr in zip(BEATS_MS[1:], RR_MS, strict=True)
        ),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_beats(read, form):
    recording = read(*FORMS[form])
    np.testing.assert_allclose(recording.beats["time_s"], BEATS_MS / 1000)
    np.testing.assert_allclose(recording.beats["rr_s"], [np.nan, *RR_MS / 1000])
    assert recording.gaps.empty
    assert not recording.signals


def test_a_file_name_can_say_that_a_bare_column_is_intervals(read):
    assert len(read(lines("{}", RR_MS // 2), name="monday_RR.txt").beats) == 81


@pytest.mark.parametrize("record", ["100", "105", "119", "203", "232"])
def test_bare_counts_of_an_ecg_are_not_taken_for_intervals(read, data, record):
    millivolts = read_recording(data / "mitdb" / record).signals["ecg"].samples[:6000]
    for step in (1, 3):
        with pytest.raises(InputError, match="--rate HZ"):
            read(lines("{:.0f}", 1024 + 200 * millivolts[::step]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines("{}", RR_MS // 2), "signal or RR intervals.*--signal rr_ms=#1"),
        (lines("{}", BEATS_MS), "--signal beat_ms=#1"),
        ("rr_s\n" + lines("{}", RR_MS), "no heart has.*--signal rr_ms=#1"),
        ("time_s\n" + lines("{}", BEATS_MS), "no heart has.*--signal beat_ms=#1"),
        ("time_s\n" + lines("{}", RR_MS / 1000), "goes back.*--signal rr_s=#1"),
        ("time_s,bpm,confidence\n8,60,1\n10,61,1\n", "--signal"),
        (HRM.replace("238", "5") + "61\n62\n", "mean heart rates"),
        (HRM, "no rows of numbers"),
    ],
    ids=range(8),
)
def test_doubt_names_the_flag(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "gap"),
    [
        ("time_s\n1\n2\n3\n30\n31\n", [3, 30]),
        ("time_s\n1\n2\n3\n#REF!\n5\n6\n", [3, 5]),
        ("rr_ms\n1000\n1000\nNaN\n1000\n", [2, 3]),
        ("rr_ms\n1000\n1000\n0\n1000\n", [2, 3]),
        ("time_s,rr_s\n1,\n2,1\n3,1\n7,\n8,1\n", [3, 7]),
    ],
    ids=range(5),
)
def test_lost_beats_are_a_gap_and_never_an_interval(read, content, gap):
    recording = read(content)
    assert recording.gaps_of("ecg").tolist() == [gap]
    assert set(recording.beats["rr_s"].dropna()) == {1}


def test_a_rate_does_not_silently_turn_milliseconds_into_samples(read):
    with pytest.raises(InputError, match="rr_ms=#1 or --signal rr_sample=#1"):
        read("RR\n" + lines("{}", RR_MS), None, 360)


def test_a_pause_stays_an_interval(read):
    assert read("time_s\n1\n2\n6\n7\n").beats["rr_s"].max() == 4
