"""Exports that name their columns and their rate in a way of their own, not in a header row."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from beatwire.errors import InputError
from beatwire.recordings.formats.text.dialect import ONE_COLUMN

_NUMBER = r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?"
_POLAR_RR_INTERVAL = "238"


@dataclass(frozen=True)
class Framing:
    """What a header row would have said. `rate_hz` is that of rows with no time, and
    `rewrites` turn the lines from `first_data_line` on into plain rows."""

    first_data_line: int
    delimiter: str
    labels: list[str]
    rate_hz: float | None = None
    rewrites: list[tuple[re.Pattern[str], str]] = field(default_factory=list)


def find_framing(path: Path, lines: list[str]) -> Framing | None:
    top = [line.strip() for line in lines] + ["", ""]
    return next(filter(None, (recognise(path, top) for recognise in _DEVICES)), None)


def _apple_watch(path: Path, lines: list[str]) -> Framing | None:
    """Its keys are translated, and its decimal commas are not quoted."""
    rates = [re.fullmatch(r'[^,]+,"?(\d+(?:[.,]\d+)?)\s(?i:hertz|hz)"?', row) for row in lines[:16]]
    units = [n for n, row in enumerate(lines[:16]) if re.fullmatch("[^,]+,[\u00b5\u03bcu]V", row)]
    rate = next(filter(None, rates), None)
    if not (rate and units and not lines[units[0] + 1]):
        return None
    return Framing(units[0] + 1, ONE_COLUMN, ["ECG (\u00b5V)"], float(rate[1].replace(",", ".")))


def _empatica(path: Path, lines: list[str]) -> Framing | None:
    """The Unix time of the start, then the rate. Only the file's name says what was measured."""
    start = re.fullmatch(r"(1\d{9})(\.\d+)?(, ?\1\2)*", lines[0])
    rate = re.fullmatch(r"([1-9]\d{0,3}\.0+)(, ?\1)*", lines[1])
    if not (start and rate):
        return None
    names = [path.stem] if "," not in lines[0] else [f"{path.stem} {axis}" for axis in "xyz"]
    return Framing(2, ",", names, float(rate[1]))


def _firstbeat(path: Path, lines: list[str]) -> Framing | None:
    if lines[0] != "[HEADER]" or "[CUSTOM1]" not in lines:
        return None
    return Framing(lines.index("[CUSTOM1]") + 1, ONE_COLUMN, ["rr_ms"])


def _garmin(path: Path, lines: list[str]) -> Framing | None:
    """FitCSVTool's listing. An `hrv` message has five slots, and unused ones hold 65,535."""
    if not lines[0].startswith("Type,Local Number,Message,"):
        return None
    if not any(",hrv,time," in line for line in lines):
        raise InputError("it has no hrv messages; turn on Log HRV on the device, and record again")
    rewrites = [
        (re.compile(r"(?m)^(?!Data,\d+,hrv,time,).*\n?"), ""),
        (re.compile(r'(?m)^Data,\d+,hrv,time,"?([\d.|]*).*'), r"\1"),
        (re.compile(r"\|(?:65\.?535)?(?![\d.])"), ""),
        (re.compile(r"65\.?535"), "NaN"),
        (re.compile(r"\|"), "\n"),
    ]
    return Framing(1, ONE_COLUMN, ["rr_s"], rewrites=rewrites)


def _labchart(path: Path, lines: list[str]) -> Framing | None:
    settings = [line.split("\t") for line in lines[:20] if re.match(r"\w+=(\t|$)", line)]
    titles = next((row[1:] for row in settings if row[0] == "ChannelTitle="), None)
    if not titles or not lines[0].startswith("Interval="):
        return None
    if lines[len(settings)].count("\t") < len(titles):
        return Framing(len(settings), "\t", titles)
    return Framing(len(settings), "\t", ["time", *titles])


def _opensignals(path: Path, lines: list[str]) -> Framing | None:
    """BITalino and biosignalsplux. The last columns of each device are its sensors."""
    if not lines[0].startswith("# OpenSignals Text File Format"):
        return None
    try:
        devices = sorted(json.loads(lines[1][1:]).values(), key=lambda one: one.get("position", 0))
        names = []
        for device in devices:
            columns, sensors = device["column"], device["sensor"]
            digital = columns[: len(columns) - len(sensors)]
            names += [*digital, *map("{} {}".format, sensors, columns[len(digital) :])]
        return Framing(2, "\t", list(map(str, names)), float(devices[0]["sampling rate"]))
    except (ValueError, LookupError, TypeError, AttributeError):
        return None


def _polar_flow(path: Path, lines: list[str]) -> Framing | None:
    header = re.fullmatch("duration([,;\t])offline", lines[0])
    return Framing(1, header[1], ["rr_ms", "offline"]) if header else None


def _polar_hrm(path: Path, lines: list[str]) -> Framing | None:
    if lines[0] != "[Params]" or "[HRData]" not in lines:
        return None
    if f"Interval={_POLAR_RR_INTERVAL}" not in lines:
        raise InputError("it holds mean heart rates, not beats; record and export in R-R mode")
    return Framing(lines.index("[HRData]") + 1, ONE_COLUMN, ["rr_ms"])


def _rigol(path: Path, lines: list[str]) -> Framing | None:
    header = re.fullmatch("X,(.+),Start,Increment,?", lines[0])
    step = re.fullmatch(f"Sequence,.*,({_NUMBER}),?", lines[1])
    if not (header and step and float(step[1]) > 0):
        return None
    return Framing(2, ",", ["sample", *header[1].split(",")], round(1 / float(step[1]), 6))


def _tektronix(path: Path, lines: list[str]) -> Framing | None:
    """The TDS series writes its settings beside the first samples."""
    if not re.fullmatch(f'"?Record Length"?,[^,]*,[^,]*, *{_NUMBER}, *{_NUMBER},?', lines[0]):
        return None
    sources = (re.match(r'"?Source"?,"?(\w+)', line) for line in lines[:20])
    channel = next((source[1] for source in sources if source), "CH1")
    return Framing(0, ",", ["setting", "its value", "its unit", "time_s", channel])


_DEVICES: tuple[Callable[[Path, list[str]], Framing | None], ...] = (
    _apple_watch,
    _empatica,
    _firstbeat,
    _garmin,
    _labchart,
    _opensignals,
    _polar_flow,
    _polar_hrm,
    _rigol,
    _tektronix,
)
