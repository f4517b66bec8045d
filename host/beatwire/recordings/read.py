"""The one way in for a recording in someone else's format."""

from collections.abc import Mapping
from pathlib import Path

from beatwire.errors import InputError
from beatwire.recordings import limits
from beatwire.recordings.files import check_file, errors_naming, is_edf
from beatwire.recordings.meaning import roles
from beatwire.recordings.model import Recording

PHYSIONET_PREFIX = "physionet:"
EDF_SUFFIXES = (".edf", ".bdf", ".rec")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".hrm", ".ibi")


def read_recording(
    source: str | Path,
    signals: Mapping[str, str] | None = None,
    rate_hz: float | None = None,
    annotator: str | None = None,
) -> Recording:
    """Read a WFDB record, `physionet:DATABASE/RECORD`, or an EDF, BDF, MATLAB, CSV or text file.

    `signals` maps a role to a channel's label or number (`"#2"`), where labels do not settle it.
    `rate_hz` is the sampling rate of a file that gives none. `annotator` is the extension of a
    WFDB annotation file: the reference labels, and the beats of a record with no signal file.
    Raises InputError, with the cause and the fix, for anything that cannot be read for certain.
    """
    with errors_naming(source):
        if rate_hz is not None:
            limits.check_rate(rate_hz)
        annotator = annotator.lstrip(".") if annotator else None
        path = Path(source).expanduser()
        if str(source).startswith(PHYSIONET_PREFIX):
            from beatwire.recordings.formats.wfdb.physionet import fetch_record

            path = fetch_record(str(source).removeprefix(PHYSIONET_PREFIX), annotator)
        return _dispatch(path, signals or {}, rate_hz, annotator)


def _dispatch(
    path: Path, signals: Mapping[str, str], rate_hz: float | None, annotator: str | None
) -> Recording:
    # Each reader is imported when it is needed, since their libraries are slow to load.
    if stem := _wfdb_stem(path):
        from beatwire.recordings.formats.wfdb.record import read_wfdb

        return read_wfdb(stem, roles.check_requests(signals), rate_hz, annotator)
    check_file(path)
    if path.suffix.lower() in (".hea", ".dat") and path.with_suffix(".HEA").is_file():
        raise InputError("a WFDB header's name must end in .hea, in lower case; rename it")
    if path.suffix.lower() in EDF_SUFFIXES or is_edf(path):
        from beatwire.recordings.formats.edf.recording import read_edf

        return read_edf(path, roles.check_requests(signals), rate_hz)
    if path.suffix.lower() == ".mat":
        from beatwire.recordings.formats.arrays.wrist_sets import read_matlab

        return read_matlab(path, signals, rate_hz)
    if path.suffix.lower() not in TEXT_SUFFIXES and path.with_suffix(".hea").is_file():
        raise InputError(
            f"it belongs to a WFDB record; give {path.stem}.hea with --annotator {path.suffix[1:]}"
        )
    from beatwire.recordings.formats.text.recording import read_text

    return read_text(path, signals, rate_hz)


def _wfdb_stem(path: Path) -> Path | None:
    """The record that `path` names by its stem, its header or its signal file."""
    if not path.name:
        return None
    if not path.is_file() and path.with_name(path.name + ".hea").is_file():
        return path
    if path.suffix in (".hea", ".dat") and path.with_suffix(".hea").is_file():
        return path.with_suffix("")
    return None
