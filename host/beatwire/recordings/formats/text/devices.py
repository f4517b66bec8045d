"""Exports that name their columns and their rate in a way of their own, not in a header row."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from beatwire.errors import InputError
from beatwire.recordings import catalogue
from beatwire.recordings.formats.text import preamble
from beatwire.recordings.formats.text.dialect import ONE_COLUMN
from beatwire.recordings.formats.text.packets import Rewrite
from beatwire.recordings.meaning import names

_NUMBER = r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?"
_MOST_TITLE_LINES = 4
_POLAR_RR_INTERVAL = "238"


@dataclass(frozen=True)
class Framing:
    """What a header row would have said. `rate_hz` is that of rows with no time, and
    `rewrites` turn the lines from `first_data_line` on into plain rows. `spare` columns are used
    only on request, and `from_pulse` marks intervals that an optical sensor measured."""

    first_data_line: int
    delimiter: str
    labels: list[str]
    rate_hz: float | None = None
    rewrites: list[Rewrite] = field(default_factory=list)
    started_at: datetime | None = None
    spare: tuple[int, ...] = ()
    from_pulse: bool = False


def find_framing(path: Path, lines: list[str]) -> Framing | None:
    top = [line.strip() for line in lines] + [""] * (_MOST_TITLE_LINES + 2)
    # People put a title above an export, or paste it into a note.
    for skipped in range(_MOST_TITLE_LINES + 1):
        for recognise in _DEVICES:
            if framing := recognise(path, top[skipped:]):
                return replace(framing, first_data_line=framing.first_data_line + skipped)
    return None


def _apple_watch(path: Path, lines: list[str]) -> Framing | None:
    """Its keys are translated, and its decimal commas are not quoted."""
    rates = [re.fullmatch(r'[^,]+,"?(\d+(?:[.,]\d+)?)\s(?i:hertz|hz)"?', row) for row in lines[:16]]
    units = [n for n, row in enumerate(lines[:16]) if re.fullmatch("[^,]+,[\u00b5\u03bcu]V", row)]
    rate = next(filter(None, rates), None)
    if not (rate and units and not lines[units[0] + 1].strip(",")):
        return None
    starts = (preamble.read_start(row.partition(",")[2]) for row in lines[: units[0]])
    return Framing(
        units[0] + 1,
        ONE_COLUMN,
        ["ECG (\u00b5V)"],
        float(rate[1].replace(",", ".")),
        [(re.compile(r"(?m),$"), "")],
        started_at=next(filter(None, starts), None),
    )


def _bids(path: Path, lines: list[str]) -> Framing | None:
    """A physiological recording has no header, and a JSON file of the same name beside it."""
    for sidecar in catalogue.companions(path) if path.suffix.lower() == ".tsv" else ():
        try:
            described = json.loads(sidecar.read_bytes()[:1_000_000])
            labels, rate_hz = list(map(str, described["Columns"])), described["SamplingFrequency"]
            return Framing(int(lines[0].split("\t") == labels), "\t", labels, float(rate_hz))
        except (ValueError, LookupError, TypeError):
            return None
    return None


def _biopac(path: Path, lines: list[str]) -> Framing | None:
    """AcqKnowledge lists each channel's name and unit, then a header, then a row of counts."""
    counts = (n for n, line in enumerate(lines[:6]) if re.fullmatch(r"\d+ channels?", line))
    at = next(counts, 0)
    if not at or not (rate_hz := preamble.stated_rate_hz(lines[:at])):
        return None
    header = at + 1 + 2 * int(lines[at].split()[0])
    if header + 2 >= len(lines) or "CH" not in lines[header]:
        return None
    labels = list(map("{} ({})".format, lines[at + 1 : header : 2], lines[at + 2 : header : 2]))
    # Its time column has six digits, too few to tell the samples of a long recording apart.
    times = [] if lines[header].startswith("CH") else ["time"]
    return Framing(
        header + 2,
        "," if "," in lines[header] else "\t",
        [*times, *labels],
        rate_hz,
        started_at=preamble.stated_start(lines[:at]),
        spare=(0,) if times else (),
    )


def _empatica(path: Path, lines: list[str]) -> Framing | None:
    """The start, then the rate. Only the file's name says what was measured."""
    cells = [cell.strip() for cell in re.split("[,;\t]", lines[0])]
    if not (start := preamble.read_start(cells[0])):
        return None
    if cells[1:] == ["IBI"]:
        return Framing(1, ",", ["beat_s", "IBI (s)"], started_at=start, from_pulse=True)
    rate = re.fullmatch(r"([1-9]\d{0,3}(?:\.0+)?)([,;\t] ?\1)*", lines[1])
    if not rate or len(set(cells)) > 1 or len(cells) not in (1, 3):
        return None
    # A date above a bare column is common enough, so a whole number there must be the band's.
    if "." not in rate[1] and rate[1] not in ("1", "4", "32", "64"):
        return None
    labels = [path.stem] if len(cells) == 1 else [f"ACC {axis} (g/64)" for axis in "xyz"]
    return Framing(2, ",", labels, float(rate[1]), started_at=start)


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
    rewrites: list[Rewrite] = [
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
    units = next((row[1:] for row in settings if row[0] == "UnitName="), [])
    if len(units) == len(titles):
        titles = list(map("{} ({})".format, titles, units))
    if lines[len(settings)].count("\t") < len(titles):
        return Framing(len(settings), "\t", titles, preamble.stated_rate_hz(lines[:1]))
    return Framing(len(settings), "\t", ["time (s)", *titles])


def _opensignals(path: Path, lines: list[str]) -> Framing | None:
    """BITalino and biosignalsplux. The last columns of each device are its sensors."""
    if not lines[0].startswith("# OpenSignals Text File Format"):
        return None
    try:
        devices = sorted(json.loads(lines[1][1:]).values(), key=lambda one: one.get("position", 0))
        labels = []
        for device in devices:
            columns, sensors = device["column"], device["sensor"]
            leading = columns[: len(columns) - len(sensors)]
            labels += [*leading, *map("{} {}".format, sensors, columns[len(leading) :])]
        # Its clock times have no leading zeros.
        clock = re.sub(r":(\d)\b", r":0\1", str(devices[0].get("time")))
        start = preamble.read_start(f"{devices[0].get('date')} {clock}")
        rate_hz = float(devices[0]["sampling rate"])
        return Framing(2, "\t", list(map(str, labels)), rate_hz, started_at=start)
    except (ValueError, LookupError, TypeError, AttributeError):
        return None


def _physiobank(path: Path, lines: list[str]) -> Framing | None:
    """`rdsamp` numbers the rows, and gives their spacing in the place of that column's unit."""
    period = re.match(r"'([\d.]+) sec',", lines[1])
    if not (lines[0].startswith("'sample interval',") and period):
        return None
    titles, units = (line.replace("'", "").split(",")[1:] for line in lines[:2])
    rate_hz = preamble.stated_rate_hz([f"{period[1]} sec/sample"])
    labels = ["sample", *map("{} ({})".format, titles, units)]
    return Framing(2, ",", labels, rate_hz and round(rate_hz, 2))


def _physiozoo(path: Path, lines: list[str]) -> Framing | None:
    """Between two `---`, a type, a name and a unit for each column."""
    if lines[0] != "---" or "---" not in lines[1:]:
        return None
    end = lines.index("---", 1)
    channels = [
        dict(re.findall(r"(\w+): *(.*)", entry))
        for entry in re.split(r"\n- ", "\n".join(lines[:end]))[1:]
    ]
    if not channels or not all("type" in channel for channel in channels):
        return None
    return Framing(
        end + 1,
        "\t" if len(channels) > 1 else ONE_COLUMN,
        [names.typed_label(channel["type"], channel.get("unit", "")) for channel in channels],
        preamble.stated_rate_hz(lines[:end]),
        spare=tuple(n for n, channel in enumerate(channels) if channel.get("enable") == "no"),
    )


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
    _bids,
    _biopac,
    _empatica,
    _firstbeat,
    _garmin,
    _labchart,
    _opensignals,
    _physiobank,
    _physiozoo,
    _polar_flow,
    _polar_hrm,
    _rigol,
    _tektronix,
)
