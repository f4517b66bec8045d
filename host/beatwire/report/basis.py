"""How much signal a headline rests on, and why there was no more."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from beatwire import spans
from beatwire.analysis.heartbeat.source import BOTH, ECG, PULSE
from beatwire.recordings.model import Recording
from beatwire.report.formatting import format_duration

TOO_LITTLE = "too little signal"

_AMPLE_SHARE = 0.8
_WHOLE_MINUTES_FROM_S = 300
_WITH_BASIS = re.compile(rf"({TOO_LITTLE}|0|.*(?= \(from )) \((.*)\)")
_SOURCES = {PULSE: "pulse beats", BOTH: "ECG and pulse beats"}
_LIKELY_CAUSES = {
    "missing": "samples are missing",
    "flat": "the signal is flat; check the sensor and the channel",
    "saturated": "the signal is at the limit of its range; lower the gain",
    "noise": "noise hides the signal; check the contact, the channel and its rate",
    "lead_off": "an electrode was off",
    "no_contact": "no pulse shows; the sensor may have been off the skin",
    "overflow": "a buffer overflowed",
    "bus_error": "the sensor did not answer",
    "store_full": "the board's store was full",
    "reset": "the board restarted",
    "motion": "the wrist was moving",
    "too_fast": "the heart rate is beyond the detector's range; check the sampling rate",
}


@dataclass(frozen=True)
class Basis:
    """`judged_s` of `whole_s` went into a figure.

    Under `least_s` the figure is withheld. Under `ample_s`, or under 80 % of the whole, it comes
    with its basis. `cause` says in a few words why the rest could not be judged.

    >>> Basis(1800, 1800, least_s=300).headline("12 %")
    '12 %'
    >>> Basis(600, 1800, least_s=300).headline("12 %")
    '12 % (from 10 min of 30 min)'
    >>> Basis(120, 1800, least_s=300, cause="an electrode was off").headline("12 %")
    'too little signal (2 min of 30 min, and it needs 5 min: an electrode was off)'
    """

    judged_s: float
    whole_s: float
    least_s: float
    ample_s: float = 0.0
    cause: str = ""

    @property
    def is_too_thin(self) -> bool:
        return not (self.judged_s > 0 and self.judged_s >= self.least_s)

    def headline(self, figure: str = "") -> str:
        """`figure` as a finding states it. With nothing judged there need be none."""
        is_part = self.judged_s < _AMPLE_SHARE * self.whole_s
        extent = _roughly(
            self.judged_s if self.judged_s > 0 else 0, math.floor if self.is_too_thin else round
        )
        if is_part:
            extent += f" of {_roughly(self.whole_s)}"
        if not self.is_too_thin:
            is_thin = is_part or self.judged_s < self.ample_s
            return f"{figure} (from {'' if is_part else 'only '}{extent})" if is_thin else figure
        if not self.judged_s > 0:
            return f"{TOO_LITTLE} ({self.cause or 'none could be judged'})"
        why = f": {self.cause}" if self.cause and is_part else ""
        return f"{TOO_LITTLE} ({extent}, and it needs {format_duration(self.least_s)}{why})"

    def headlines(self, findings: Mapping[str, str]) -> dict[str, str]:
        """Every finding as a headline. The reason for withholding them is given once."""
        stated = {label: self.headline(figure) for label, figure in findings.items()}
        return stated | dict.fromkeys(list(stated)[1:], TOO_LITTLE) if self.is_too_thin else stated


def split_headline(text: str) -> tuple[str, str]:
    """A finding's figure, and the basis or the cause in brackets after it, if it has one.

    >>> split_headline("41 (severe) (from only 31 min)")
    ('41 (severe)', 'from only 31 min')
    """
    found = _WITH_BASIS.fullmatch(text)
    return (found[1], found[2]) if found else (text, "")


def likely_cause(recording: Recording, *streams: str) -> str:
    """The cause of the gaps that took the most time from these streams, or nothing."""
    gaps = recording.gaps[recording.gaps["stream"].isin((*streams, "all"))]
    lost_s = {
        str(cause): float(spans.overlap(spans.from_table(rows), recording.start_s, recording.end_s))
        for cause, rows in gaps.groupby("cause")
    }
    worst = max(lost_s, key=lost_s.__getitem__, default="")
    return _LIKELY_CAUSES.get(worst, worst.replace("_", " "))


def why_no_beats(recording: Recording, source: str) -> str:
    """The `likely_cause` of the time that beats from `source` do not cover."""
    is_wrist = source != ECG and recording.pulse_beats is not None
    streams = ("ppg", "pulse_beats") if is_wrist else ("ecg",)
    return likely_cause(recording, *streams)


def source_finding(source: str) -> dict[str, str]:
    """The line that says where a section's beats came from, unless they are all the ECG's."""
    return {"Source": _SOURCES[source]} if source in _SOURCES else {}


def _roughly(seconds: float, whole: Callable[[float], int] = round) -> str:
    step_s = 60 if seconds >= _WHOLE_MINUTES_FROM_S else 1 if seconds >= 10 else 0.1
    return format_duration(step_s * whole(seconds / step_s))
