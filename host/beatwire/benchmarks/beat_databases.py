"""The public databases that hold beats and no signals, read for the heartbeat benchmarks."""

import re
from collections.abc import Iterator
from pathlib import Path

from beatwire.analysis.heartbeat.series import Heartbeat, heartbeat_of
from beatwire.analysis.scd.cohort import CASE, HEALTHY, Member
from beatwire.errors import InputError
from beatwire.progress import track
from beatwire.recordings.model import Recording
from beatwire.recordings.read import read_recording

HEART_FAILURE = "heart-failure patients (chfdb)"
_ANNOTATORS = {"sddb": "ari", "nsrdb": "atr", "chfdb": "ecg", "apnea-ecg": "qrs", "afdb": "qrs"}


def read_database(
    data: Path, database: str, records: str = "*"
) -> Iterator[tuple[Recording, Heartbeat]]:
    """Each record with its beat times. The annotators' beat types and rhythms are not used."""
    annotator = _ANNOTATORS[database]
    paths = sorted((data / database).glob(f"{records}.{annotator}"))
    if not paths:
        raise InputError(f"no .{annotator} files in {data / database}: put {database} there")
    for path in track(paths, f"Reading {database}"):
        recording = read_recording(path.with_suffix(""), annotator=annotator)
        yield recording, heartbeat_of(recording, 0)


def research_cohort(data: Path) -> Iterator[Member]:
    """The sddb patients with a known onset of fibrillation, nsrdb, and chfdb as a control."""
    for recording, heartbeat in read_database(data, "sddb"):
        onset = re.search(r"vfon: *(\d+):(\d+):(\d+)", " ".join(recording.metadata["comments"]))
        if onset:
            onset_s = 3600 * int(onset[1]) + 60 * int(onset[2]) + int(onset[3])
            yield Member(f"sddb/{recording.name}", CASE, heartbeat, onset_s)
    for database, group in (("nsrdb", HEALTHY), ("chfdb", HEART_FAILURE)):
        for recording, heartbeat in read_database(data, database):
            yield Member(f"{database}/{recording.name}", group, heartbeat)
