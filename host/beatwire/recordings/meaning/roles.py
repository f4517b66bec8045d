"""Which channel plays which role, from the names that recorders give their channels."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from beatwire.errors import InputError
from beatwire.recordings.model import PPG_ROLES, ROLES

LEAVE_OUT = "none"
_MOST_LISTED = 100

_ACC = r"(a|acc|accel|acceleration|accelerometer)"
# Each pattern must match the whole of a label's words, as `words_of` gives them.
_NAMES = {
    "ecg": r"(.* )?(ecg|ekg|electrocardiogram|экг|心電図|心电图)(i+|[lr])?( .*)?"
    r"|(lead |ml ?|mod )?(i|ii|iii)|lead [123]|av[rlf]|(lead |mod )?(v|mv|mcl|cm|cc|cs|ml) [1-9]"
    r"|mcl",
    "ppg": r"(.* )?(ppg|pleth|plethysmogram|photoplethysmogram|bvp|pulse ?wave(form)?)( .*)?"
    r"|ir|infra ?red|red|green",
    **{f"acc_{axis}": rf"(.* )?{_ACC} ?{axis}|{axis} ?({_ACC}|axis)" for axis in "xyz"},
    "airflow": r"(.* )?([acnp]?flow|airflow|new ?air|therm|thermistor|thermocouple|thermo"
    r"|nasal|oronasal|naf|cannula|canula|ptaf|npress|nas pres)( .*)?|resp n",
    "thorax": r"(.* )?(tho|thor|thorax|thoracic|chest|rib ?cage)( .*)?|resp [ct]",
    "abdomen": r"(.* )?(abd|abdo|abdm|abdom|abdomen|abdominal)( .*)?|resp a",
    "spo2": r"(.* )?(s ?[ap]? ?o 2|s[ap] 02|osat|o 2 sat|saturation|oximetry)( .*)?"
    r"|sat|oxygen level",
}
# Words that mark a channel as being about a signal, not the signal.
_DERIVED = re.compile(
    r"\b(imp|impedance|(?<!bit )cal|quality|status|stat|rate|hr|bpm|rr|limitation|flattening"
    r"|snore|leak|events?|markers?|annotations?|labels?|peaks?|off|time|timestamp|b b|fast|phase"
    r"|sum|reminder|alarm)\b"
)
_BRACKETED = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")
_UNIT_WORD = re.compile(r" (mv|uv|v|g|mg|m s 2|raw)$")


def words_of(label: str) -> str:
    """A label as lower-case words and numbers with single spaces: `SpO₂_1` gives `spo 2 1`."""
    plain = unicodedata.normalize("NFKD", label).casefold().replace("\u03bc", "u")
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", plain))


def check_requests(requests: Mapping[str, str], also: Sequence[str] = ()) -> dict[str, str]:
    """The user's ROLE=NAME pairs with each role spelt as in `ROLES` or `also`."""
    checked = {}
    for role, name in requests.items():
        known = role.strip().lower()
        known = "ppg1" if known == "ppg" else known
        if known not in (*ROLES, *also):
            raise InputError(
                f"--signal {role}=... names no role; use one of {', '.join((*ROLES, *also))}"
            )
        checked[known] = str(name)
    return checked


def find_channel(labels: Sequence[str], role: str, name: str) -> int:
    """The index of the channel that the user calls `name`: its label, or its number from 1."""
    wanted = name.strip()
    spellings = (str.strip, str.casefold, lambda text: _BRACKETED.sub("", text).casefold())
    for spell in spellings:
        found = [i for i, label in enumerate(labels) if spell(label) == spell(wanted) != ""]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{len(found)} channels are called {wanted!r}; choose one by its number: "
                + " or ".join(f"--signal {role}=#{index + 1}" for index in found[:4])
            )
    number = re.fullmatch(r"#?([0-9]{1,6})", wanted)
    if number and 1 <= int(number[1]) <= len(labels):
        return int(number[1]) - 1
    raise InputError(
        f"it has no channel {wanted!r} for --signal {role}; choose from {list_channels(labels)}"
    )


def list_channels(labels: Sequence[str], indexes: Sequence[int] | None = None) -> str:
    chosen = range(len(labels)) if indexes is None else indexes
    shown = ", ".join(f"#{index + 1} {labels[index][:40]!r}" for index in chosen[:_MOST_LISTED])
    unlisted = len(chosen) - _MOST_LISTED
    return f"{shown} and {unlisted} more" if unlisted > 0 else shown


def role_of(label: str) -> str | None:
    """The role that a label suggests, with `ppg` for any optical channel."""
    words = words_of(label[:200])
    if _DERIVED.search(words):
        return None
    bare = _UNIT_WORD.sub("", words_of(_BRACKETED.sub("", label[:200])))
    for role, pattern in _NAMES.items():
        if re.fullmatch(pattern, words) or re.fullmatch(pattern, bare):
            return role
    return None


def assign_roles(
    labels: Sequence[str], requests: Mapping[str, str], notes: list[str], taken: Sequence[int] = ()
) -> dict[str, int]:
    """The channel index for each role that the user asked for or that a label suggests.

    `taken` are channels that already serve as something else, such as a time column.
    """
    chosen = {
        role: find_channel(labels, role, name)
        for role, name in requests.items()
        if role in ROLES and name.strip().lower() != LEAVE_OUT
    }
    candidates: dict[str, list[int]] = {}
    for index, label in enumerate(labels):
        role = role_of(label)
        if role and index not in chosen.values() and index not in taken:
            candidates.setdefault(role, []).append(index)
    optical = candidates.pop("ppg", [])
    if not any(role in requests for role in PPG_ROLES):
        optical.sort(key=lambda index: _numbered_ppg(labels[index]))
        chosen.update(zip(PPG_ROLES, optical, strict=False))
        if len(optical) > len(PPG_ROLES):
            notes.append(f"Left out further PPG channels: {list_channels(labels, optical[3:])}.")
    open_roles = {role: found for role, found in candidates.items() if role not in requests}
    chosen.update(_settle(labels, open_roles, notes))
    return {role: chosen[role] for role in ROLES if role in chosen}


def no_role_error(labels: Sequence[str], example: int = 0) -> InputError:
    return InputError(
        "it has no channel known as ECG, PPG, acceleration, breathing or SpO2; name one with "
        f"--signal ROLE=NAME, such as --signal ecg=#{example + 1}, "
        f"from {list_channels(labels)}"
    )


def _numbered_ppg(label: str) -> int:
    number = re.fullmatch(r"ppg ([123])", words_of(label))
    return int(number[1]) if number else 0 if words_of(label) == "ppg" else 4


def _settle(
    labels: Sequence[str], candidates: dict[str, list[int]], notes: list[str]
) -> dict[str, int]:
    chosen, doubts = {}, []
    for role, found in candidates.items():
        exact = [i for i in found if words_of(_BRACKETED.sub("", labels[i])) == words_of(role)]
        if len(found) > 1 and len(exact) != 1 and role != "ecg":
            doubts.append(
                f"{role} could be {list_channels(labels, found)}: "
                f"choose with --signal {role}=NAME (or {role}={LEAVE_OUT})"
            )
            continue
        chosen[role] = (exact or found)[0]
        if len(found) > 1:
            notes.append(
                f"Read {labels[chosen[role]]!r} as {role}, out of {list_channels(labels, found)}; "
                f"--signal {role}=NAME chooses another."
            )
    if doubts:
        raise InputError("; ".join(doubts))
    return chosen
