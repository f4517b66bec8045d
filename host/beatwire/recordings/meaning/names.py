"""What the name of a channel says: its role, that it holds time, or that it is something else."""

import re
import unicodedata

from beatwire.recordings.clocks.timing import SAMPLES

_ACC = r"(a|acc|accel|acceleration|accelerometer)"
_LIGHT = r"(ir|infra ?red|red|green)"
_READING = r"(led|raw|values?|val|counts?|signal|data|channel|adc|\d+)"
_CHEST_LEAD = r"(v|mv|mcl|cm|cc|cs|ml|cr|cb) [1-9]( r)?"
_LIMB = r"(la|ra|ll|rl|vx)"
# Each pattern must match the whole of a label's words, as `words_of` gives them.
_ROLES = {
    "ecg": r"(.* )?(ecg|ekg|electrocardiogram|electrography|экг|心電図|心电图)(i+|[lr]|bit)?( .*)?"
    r"|(lead |ml ?|mod |d)?(ii|iii)|(lead |ml ?|mod )?i|lead [123xyz]|(lead )?av[rlf]|mcl"
    rf"|(lead |mod )?{_CHEST_LEAD}( {_CHEST_LEAD})?|{_LIMB} {_LIMB}",
    "ppg": r"(.* )?(ppg|pleth|plethysmogram|photoplethysmogram|photoplethysmography|bvp"
    rf"|pulse ?(wave(form)?|sensor))( .*)?|({_READING} )?{_LIGHT}( {_READING})*",
    **{
        f"acc_{axis}": rf"(.* )?{_ACC} ?((ln|wr) )?{axis}( cal)?|{axis} ?({_ACC}|axis)|{axis} m?g"
        for axis in "xyz"
    },
    "airflow": r"(.* )?([acnp]?flow|airflow|new ?air|therm|thermistor|thermocouple|thermo"
    r"|nasal|oronasal|naf|cannula|canula|ptaf|npress|nas pres)( .*)?|resp n",
    "thorax": r"(.* )?(tho|thor|thorax|thoracic|chest|rib ?cage)( .*)?|resp [ct]",
    "abdomen": r"(.* )?(abd|abdo|abdm|abdom|abdomen|abdominal)( .*)?|resp a",
    "spo2": r"(.* )?(s ?[ap]? ?o 2|s[ap] 02|osat|o 2 sat|saturation|oximetry)( .*)?"
    r"|sat|oxygen level|blood oxygen",
}
# Leads in PhysioNet's databases that elsewhere are pins, speeds or places on the scalp.
_LEADS_IN_MILLIVOLTS = re.compile(r"d [1-4]|di|v|v[xyz]|[ae] s|a i|e i|[xyz]")
_BREATHING = re.compile(r"\b(resp|rsp|respbit|respirat\w+|breath(ing)?|pzt|rip|atmung)\b")
# Words that mark a channel as being about a signal, not the signal.
_DERIVED = re.compile(
    r"\b(imp|impedance|quality|status|stat|rate|hr|bpm|rr|ibi|limitation|flattening|snore|leak"
    r"|events?|markers?|annotations?|labels?|peaks?|off|time|timestamps?|b b|fast|phase|sum"
    r"|reminder|alarm|ambient|fs|gain|valid|artif\w*)\b"
)
# Their values can pass for a pulse, an ECG or breathing.
_OTHER_SENSORS = re.compile(
    r"\b((eeg|emg|eog|eda|egg)(bit)?|[le]?meg|gsr|scr|scl|skin|temp\w*|abp|n?i?bp|art|pap|cvp|icp"
    r"|pressure|gyr\w*|g ?[xyz]|mag\w*|acc(bit)?|accel\w*|xyz|batt\w*|volume|audio|sound|pcg"
    r"|scg|bcg|co 2|pos\w*|angle|activity|motion|leg|chin|trig\w*|ambient|lux|status|quality"
    r"|markers?|events?|labels?|imp|impedance|noise|(fp|af|f[ct]|[ct]p|po|[fcpto])( \d{1,2}|z))\b"
)
_HEART_RATE = re.compile(r"(.* )?(hr|bpm|heart ?rate|pulse rate|pr)( .*)?")

_TIME_UNITS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|m ?secs?|millis|milli ?secs?|milliseconds?",
    "us": "us|usecs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanoseconds?",
    "min": "mins?|minutes?",
    "h": "h|hours?|hrs",
    SAMPLES: "samples?( (number|index|no|interval|count))?",
}
_ANY_TIME_UNIT = "|".join(_TIME_UNITS.values())
_TIME_ABROAD = "zeit|temps|tiempo|tempo|tijd|tid|aika|czas|cas|ido|время|時間|时间"
_TIMINGS = {
    "rr": r"((ecg|ppg|raw|hrv) )?(rr|r r|rri|rrs|nn|nni|pp|ppi|ibi|bbi|inter ?beat|beat to beat)"
    r"( ?(intervals?|data|values?|raw|series))?|(beat )?intervals?|(.* )?ppg ibi( .*)?",
    "beat": r"(beat|peak|r ?peak|r wave|qrs)s? ?(times?|timestamps?|locs?|locations?|ind\w+)?"
    r"|r times?|t rr",
    "time": rf"(\w+ )?(time|times|timer|date ?time|{_TIME_ABROAD})( \w+)?|(.* )?time ?stamps?( .*)?"
    r"|t|ts|elapsed|clock|unix|epoch|utc|x value|x axis",
    "date": r"date|datum",
}
_OTHER_UNITS = re.compile(
    r"[munk]?v|(m|milli|micro)?volts?|m?g|m s(ec)?( 2| s)?|au|a u|adu|adc|counts?|raw|bpm|percent"
    r"|pct|l( s| min)?|ml|cm ?h 2 o|mm ?hg|m?bar|k?pa|k?ohms?|hz|n a|no units|ticks|deg( s)?"
    r"|(hh? )?mm? ss( [ms]+)?( .*)?|yyyy .*|"
)
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_UNIT_WORD = re.compile(r" (mv|uv|v|g|mg|m s 2|raw)$")
_UNIT_SUFFIX = re.compile(r"[_ /]([muµμ]?v|m?g|m/s\^?[2²]|ms2|mps2|%)$", re.IGNORECASE)
_LONGEST = 200


def words_of(label: str) -> str:
    """A label as lower-case words and numbers with single spaces: `SpO₂_1` gives `spo 2 1`."""
    plain = unicodedata.normalize("NFKD", label).casefold().replace("\u03bc", "u")
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", plain))


def spaced_words(label: str) -> str:
    """The same, with `rawECGValue` as three words."""
    return words_of(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", label))


def without_unit(label: str) -> str:
    return _BRACKETED.sub("", label)


def stated_unit(label: str) -> str:
    """The unit in `ECG (mV)`, `ECG [mV]` or `ecg_mV`, else nothing."""
    found = _BRACKETED.search(label) or _UNIT_SUFFIX.search(label)
    return found[1].strip() if found else ""


def typed_label(kind: str, unit: str) -> str:
    """A label for a channel that has a type and a unit, in which `index` means samples."""
    return f"{kind} ({'samples' if unit == 'index' else unit})" if unit else kind


def role_of(label: str, unit: str = "") -> str | None:
    """The role that a label suggests, with `ppg` for any optical channel."""
    label = label[:_LONGEST]
    words, spaced = words_of(label), spaced_words(label)
    if _DERIVED.search(f"{words} {spaced}"):
        return None
    bare = _UNIT_WORD.sub("", words_of(without_unit(label)))
    if words_of(unit) == "mv" and _LEADS_IN_MILLIVOLTS.fullmatch(bare):
        return "ecg"
    if bare in ("x", "y", "z") and words_of(unit) in ("g", "mg", "m s 2"):
        return f"acc_{bare}"
    for role, pattern in _ROLES.items():
        if any(re.fullmatch(pattern, spelling) for spelling in (words, bare, spaced)):
            # An ECG front end may measure breathing too, and a belt may have a calibrated copy.
            is_copy = role in ("airflow", "thorax", "abdomen") and "cal" in words.split()
            return None if is_copy or (role == "ecg" and "ecg resp" in words) else role
    return None


def is_breathing(label: str) -> bool:
    """Whether it names breathing, wherever that was measured."""
    words = spaced_words(label[:_LONGEST])
    return bool(_BREATHING.search(words)) and not _DERIVED.search(words)


def is_other_sensor(label: str) -> bool:
    label = label[:_LONGEST]
    return bool(_OTHER_SENSORS.search(f"{words_of(label)} , {spaced_words(label)}"))


def is_heart_rate(label: str) -> bool:
    return bool(_HEART_RATE.fullmatch(spaced_words(label[:_LONGEST])))


def time_unit(text: str) -> str | None:
    words = words_of(text)
    return next((unit for unit, names in _TIME_UNITS.items() if re.fullmatch(names, words)), None)


def is_unit(text: str) -> bool:
    return bool(time_unit(text) or _OTHER_UNITS.fullmatch(words_of(text)))


def timing_of(label: str) -> tuple[str, str | None] | None:
    """What a label says of time: its kind (`time`, `date`, `beat` or `rr`) and unit, if stated."""
    label = label[:_LONGEST]
    words = spaced_words(label)
    if unit := time_unit(words):
        return "time", unit
    if suffix := re.fullmatch(rf"(.+?)(?: in)? ({_ANY_TIME_UNIT})", words):
        words, unit = suffix[1], time_unit(suffix[2])
    else:
        words = spaced_words(without_unit(label))
    for kind, names in _TIMINGS.items():
        if re.fullmatch(names, words):
            return kind, unit
    return None


def is_known(label: str) -> bool:
    return bool(timing_of(label) or role_of(label) or is_breathing(label))


def kind_mentioned(text: str) -> str | None:
    """The one of `ecg`, `ppg`, `breathing`, `spo2` and `rr` that a title or file name speaks of."""
    words = f"{words_of(text)} {spaced_words(text)}"
    if re.search(r"\b(rr|rri|ibi|nn|nni|ppi|hrv|intervals)\b", words):
        return "rr"
    kinds = {kind for kind in ("ecg", "ppg", "spo2") if re.fullmatch(_ROLES[kind], words)}
    kinds |= {"breathing"} if _BREATHING.search(words) else set()
    return kinds.pop() if len(kinds) == 1 else None
