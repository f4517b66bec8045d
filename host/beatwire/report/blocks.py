"""What a section of a page is made of. All text is plain text; the page escapes it."""

from dataclasses import dataclass, field

import pandas as pd
from plotly.graph_objects import Figure

from beatwire.arrays import Floats
from beatwire.recordings.model import Signal

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, GREY = "#CC79A7", "#56B4E9", "#F0E442", "#777777"


@dataclass
class Trace:
    """Evenly spaced samples that are drawn when an event is opened."""

    name: str
    start_s: float
    rate_hz: float
    values: list[float] | Floats


@dataclass
class Strip:
    """ECG that is drawn on ECG paper, with the beats that were found in it."""

    ecg: Signal
    beats_s: Floats


@dataclass
class Event:
    """A span on the report's shared time axis. Clicking it shows `reason` and `traces`, with
    a row of ticks above them for each named list of times in `marks`. Events of one `label`
    share a row, which has its lane's colour unless they give another."""

    lane: str
    start_s: float
    end_s: float
    label: str
    reason: list[str]
    traces: list[Trace] = field(default_factory=list)
    marks: dict[str, list[float]] = field(default_factory=dict)
    colour: str = ""
    strip: Strip | None = None


@dataclass
class Section:
    """`findings` (label to value) go to the top of the page and `events` onto its time axis.
    `blocks` are the section's paragraphs, tables and figures, in order. Neighbouring tables and
    figures share a row, unless they are on the time axis. Findings that would mislead without
    those paragraphs are not `at_top`: they stay in the section, and out of the terminal."""

    title: str
    blocks: list[str | pd.DataFrame | Figure]
    findings: dict[str, str] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    at_top: bool = True


def on_time_axis(figure: Figure) -> Figure:
    """Mark a figure whose x values are all seconds on the recording's axis. The page labels it
    like the shared time axis, and zooms the two together."""
    return figure.update_layout(meta={"time_axis": True})
