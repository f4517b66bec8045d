"""Columns that hold time: their usual names, and the units that headers state."""

import re

from beatwire.recordings.meaning.roles import role_of, words_of

SAMPLES = "sample"
SECONDS_PER_UNIT = {
    "s": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
    "min": 60.0,
    "h": 3600.0,
    "day": 86400.0,
}
# What --signal accepts for a text file besides the roles: KIND_UNIT=COLUMN.
TIME_REQUESTS = (
    *(f"time_{unit}" for unit in (*SECONDS_PER_UNIT, SAMPLES)),
    *(f"{kind}_{unit}" for kind in ("beat", "rr") for unit in ("s", "ms", SAMPLES)),
)

_TIME_UNITS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "us|usecs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanoseconds?",
    "min": "mins?|minutes?",
    "h": "h|hours?",
    SAMPLES: "samples?( (number|index|no|interval))?",
}
_ANY_TIME_UNIT = "|".join(_TIME_UNITS.values())
_TIME_ABROAD = "zeit|temps|tiempo|tempo|tijd|tid|aika|czas|cas|ido|время|時間|时间"
_KINDS = {
    "rr": r"(rr|r r|rri|nn|nni|pp|ppi|ibi|inter ?beat)( ?intervals?)?|intervals?",
    "beat": r"(beat|peak|r ?peak|r wave|qrs)s? ?(times?|timestamps?)?|r times?",
    "time": rf"(\w+ )?(time|times|time ?stamps?|date ?time|{_TIME_ABROAD})( \w+)?"
    r"|t|ts|elapsed|clock|unix|epoch|utc|x value|x axis",
    "date": r"date|datum",
}
_OTHER_UNITS = re.compile(
    r"[munk]?v|volts?|m?g|m s( 2| s)?|au|a u|adu|adc|counts?|raw|bpm|percent|pct|l( s| min)?|ml"
    r"|cm ?h 2 o|mm ?hg|m?bar|k?pa|ohms?|hz|n a|(hh? )?mm? ss( [ms]+)?( .*)?|"
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs)(?: ?[(\[]hz[)\]]|_hz)?\"?[\s:=,;]+"
    r"(\d+(?:\.\d+|,\d{1,2})?) ?(?:hz|hertz|sps)?[\s,;\"]*$",
    re.IGNORECASE,
)
_UNIT_SUFFIX = re.compile(r"[_ /]([muµμ]?v|m?g|m/s\^?[2²]|ms2|mps2|%)$", re.IGNORECASE)


def stated_unit(label: str) -> str:
    """The unit in `ECG (mV)`, `ECG [mV]` or `ecg_mV`, else nothing."""
    found = _BRACKETED.search(label) or _UNIT_SUFFIX.search(label)
    return found[1].strip() if found else ""


def stated_rate_hz(lines: list[str]) -> float | None:
    """The rate in a line such as `Sampling rate: 250 Hz`, if all such lines agree."""
    stated = {found[1] for line in lines if (found := _STATED_RATE.search(line[:200]))}
    return float(stated.pop().replace(",", ".")) if len(stated) == 1 else None


def time_unit(text: str) -> str | None:
    words = words_of(text)
    return next((unit for unit, names in _TIME_UNITS.items() if re.fullmatch(names, words)), None)


def is_unit(text: str) -> bool:
    return bool(time_unit(text) or _OTHER_UNITS.fullmatch(words_of(text)))


def timing_of(label: str) -> tuple[str, str | None] | None:
    """What a label says of time: its kind (`time`, `date`, `beat` or `rr`) and unit, if stated."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:200])
    words = words_of(spaced)
    if unit := time_unit(spaced):
        return "time", unit
    if suffix := re.fullmatch(rf"(.+?)(?: in)? ({_ANY_TIME_UNIT})", words):
        words, unit = suffix[1], time_unit(suffix[2])
    else:
        words = words_of(_BRACKETED.sub("", spaced))
    for kind, names in _KINDS.items():
        if re.fullmatch(names, words):
            return kind, unit
    return None


def is_known(label: str) -> bool:
    return bool(timing_of(label) or role_of(label))
