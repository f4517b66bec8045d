"""A sleep lab's scoring: respiratory events and stages from EDF+ annotations or NSRR XML."""

import math
import re
from collections.abc import Iterable
from datetime import datetime
from json import detect_encoding
from pathlib import Path

import pandas as pd
from defusedxml import ElementTree

from beatwire.errors import InputError
from beatwire.recordings.files import check_file, damaged_if_failing, errors_naming, is_edf
from beatwire.recordings.formats.edf.file import EdfFile, Event
from beatwire.recordings.meaning.roles import words_of
from beatwire.recordings.model import Annotations

EPOCH_S = 30.0
_LARGEST_XML_BYTES = 200_000_000
# Start times further apart than this were changed for privacy, and say nothing of alignment.
_LARGEST_OFFSET_S = 12 * 3600
_STAGES = {
    "W": "w|wake|awake|0|s 0",
    "N1": "(n|s|nrem)? ?1",
    "N2": "(n|s|nrem)? ?2",
    "N3": "(n|s|nrem)? ?[34]",
    "R": "r|rem|5",
    "?": "|unscored|unknown|movement( time)?|mt|[69]",
}
_ORIGINS = {"obstructive": r"\bobs", "central": r"\b[cz]ent|\bcnt", "mixed": r"\bmix|\bgemischt"}
_SHORT_FORMS = {
    **dict.fromkeys(("oa", "osa"), "obstructive apnea"),
    **dict.fromkeys(("ca", "csa"), "central apnea"),
    "oh": "obstructive hypopnea",
}


def read_scoring(path: str | Path, started_at: datetime | None = None) -> Annotations:
    """Read the respiratory events and the hypnogram of an EDF+ or NSRR XML file.

    Times are seconds from the start of the recording. Give its `started_at` to align an EDF+ file
    that starts at another time.
    """
    file = Path(path).expanduser()
    with errors_naming(path):
        check_file(file)
        if is_edf(file):
            scoring = scored_events(_edf_events(file, started_at))
        else:
            events, lists_events = _xml_events(file)
            scoring = scored_events(events, lists_events)
        if all(table is None for table in vars(scoring).values()):
            raise InputError(
                "it names no sleep stage, apnea or hypopnea; give the file that holds the scoring"
            )
    return scoring


def scored_events(events: Iterable[Event], breathing_scored: bool = False) -> Annotations:
    """Sort events by their text. With `breathing_scored`, none found means that none occurred."""
    breathing, periodic, stages = [], [], []
    meanings: dict[str, tuple[str | None, tuple[str, str] | None, bool]] = {}
    for start_s, end_s, text in sorted(events):
        if text not in meanings:
            # NSRR adds a synonym after "|", and some recorders a channel after "@@".
            name = re.split(r"\||@@", text[:200])[0]
            words = words_of(name)
            is_periodic = bool(re.search(r"cheyne|periodic (breathing|respiration)", words))
            meanings[text] = (_stage(name), _respiratory_event(words), is_periodic)
        stage, event, is_periodic = meanings[text]
        if stage:
            stages.append((start_s, end_s, stage))
        elif event:
            breathing.append((start_s, end_s, *event))
        elif is_periodic:
            periodic.append((start_s, end_s))
    scoring = Annotations()
    if breathing or breathing_scored:
        scoring.breathing = _table(breathing, "kind", "origin")
    if periodic:
        scoring.periodic_breathing = _table(periodic)
    if any(stage != "?" for _, _, stage in stages):
        scoring.hypnogram = _table(_with_durations(stages), "stage")
    return scoring


def _table(rows: list, *texts: str) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["start_s", "end_s", *texts])
    return table.astype({"start_s": float, "end_s": float, **dict.fromkeys(texts, str)})


def _stage(text: str) -> str | None:
    words = words_of(text)
    name = re.sub(r"\b(sleep ?stage|stage|sleep)\b", "", words).strip()
    # On its own, a digit or a letter is more often a trigger code or a beat label than a stage.
    if "stage" not in words and not re.fullmatch(r"w|wake|awake|rem|n [1-4]|movement time", name):
        return None
    return next((stage for stage, names in _STAGES.items() if re.fullmatch(names, name)), None)


def _respiratory_event(words: str) -> tuple[str, str] | None:
    words = _SHORT_FORMS.get(words, words)
    kind = re.search(r"\b(a|hypo)pn(ea|oea|oe|ee)\b", words)
    if not kind or re.search(r"\b(arousal|desat\w*|index|no|end|ends)\b", words):
        return None
    origin = next((name for name, start in _ORIGINS.items() if re.search(start, words)), "unknown")
    return ("apnea" if kind[1] == "a" else "hypopnea"), origin


def _with_durations(stages: list[Event]) -> list[Event]:
    """A stage marked with no duration lasts until the next mark; the last one, for an epoch."""
    following = [start_s for start_s, _, _ in stages[1:]] + [stages[-1][0] + EPOCH_S]
    return [
        (start_s, end_s if end_s > start_s else next_s, stage)
        for (start_s, end_s, stage), next_s in zip(stages, following, strict=True)
    ]


def _edf_events(path: Path, started_at: datetime | None) -> list[Event]:
    file = EdfFile(path)
    own_start = file.started_at() if started_at and file.records else None
    offset_s = 0.0
    if started_at and own_start:
        offset_s = (own_start - started_at.replace(tzinfo=None)).total_seconds()
        offset_s = offset_s if abs(offset_s) <= _LARGEST_OFFSET_S else 0.0
    return [(start + offset_s, end + offset_s, text) for start, end, text in file.timeline().events]


def _xml_events(path: Path) -> tuple[list[Event], bool]:
    """Both of NSRR's forms, and whether oximetry events show that breathing was scored."""
    if path.stat().st_size > _LARGEST_XML_BYTES:
        raise InputError("it is too large for a scoring; give an EDF+ or NSRR XML file")
    with damaged_if_failing("the scoring, which must be EDF+ or NSRR XML,"):
        root = ElementTree.fromstring(_xml_text(path.read_bytes()))
        events = []
        for event in root.iterfind(".//{*}ScoredEvent"):
            text = event.findtext("{*}EventConcept") or event.findtext("{*}Name") or ""
            start_s = _seconds(event.findtext("{*}Start"))
            events.append((start_s, start_s + _seconds(event.findtext("{*}Duration") or "0"), text))
        lists_events = any(re.search("(?i)desat|artifact", text) for _, _, text in events)
        epoch_s = _seconds(root.findtext("{*}EpochLength") or str(EPOCH_S))
        for index, stage in enumerate(root.iterfind(".//{*}SleepStages/{*}SleepStage")):
            events.append((index * epoch_s, (index + 1) * epoch_s, f"stage {stage.text or ''}"))
    return events, lists_events


def _xml_text(raw: bytes) -> str:
    """Only ASCII words are looked for, so a name in another code page must not stop the parser."""
    text = raw.decode(detect_encoding(raw), errors="replace")
    return re.sub(r"^[\s\ufeff]*(<\?xml[^>]*>)?", "", text)


def _seconds(text: str | None) -> float:
    seconds = float((text or "").replace(",", "."))
    if not (math.isfinite(seconds) and seconds >= 0):
        raise ValueError(f"{text} is not a time")
    return seconds
