"""The one way in for a recording in someone else's format."""

import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from beatwire.arrays import as_rate
from beatwire.errors import InputError
from beatwire.recordings import catalogue, limits
from beatwire.recordings.files import check_file, damaged_if_failing, errors_naming, is_edf
from beatwire.recordings.meaning import roles
from beatwire.recordings.meaning.assemble import assemble
from beatwire.recordings.model import Recording

PHYSIONET_PREFIX = "physionet:"
_MARKS = {
    "compressed": (b"\x1f\x8b", b"BZh", b"\xfd7zXZ"),
    "matlab": (b"MATLAB 5", b"MATLAB 7"),
    "numpy": (b"\x93NUMPY",),
    "xdf": (b"XDF:",),
}
# Formats that do not start with a mark, or are better called damaged than unknown without it.
_SUFFIXES = {
    **dict.fromkeys(catalogue.EDF_SUFFIXES, "edf"),
    **{".mat": "matlab", ".acq": "acq", ".npy": "numpy", ".xdf": "xdf", ".fit": "fit"},
}
_DEEPEST_PACKING = 2


@dataclass(frozen=True)
class _Flags:
    signals: Mapping[str, str]
    rate_hz: float | None
    annotator: str | None


def read_recording(
    source: str | Path,
    signals: Mapping[str, str] | None = None,
    rate_hz: float | None = None,
    annotator: str | None = None,
) -> Recording:
    """Read a WFDB record, `physionet:DATABASE/RECORD`, or a file of any format in docs/inputs.md.

    `signals` maps a role to a channel's label or number (`"#2"`), where the file does not settle
    it. `rate_hz` is the sampling rate of a file that gives none. `annotator` is the extension of a
    WFDB annotation file: the reference labels, and the beats of a record with no ECG.
    Raises InputError, with the cause and the fix, for anything that cannot be read for certain.
    """
    with errors_naming(source):
        if rate_hz is not None:
            limits.check_rate(rate_hz := as_rate(rate_hz))
        annotator = annotator.lstrip(".") if annotator else None
        path = Path(source).expanduser()
        if str(source).startswith(PHYSIONET_PREFIX):
            from beatwire.recordings.formats.wfdb.physionet import fetch_record

            path = fetch_record(str(source).removeprefix(PHYSIONET_PREFIX), annotator)
        return _read(path, _Flags(signals or {}, rate_hz, annotator), 0)


def _read(path: Path, flags: _Flags, packings: int) -> Recording:
    # Each reader is imported when it is needed, since their libraries are slow to load.
    if stem := _wfdb_stem(path):
        from beatwire.recordings.formats.wfdb.record import lies_in_matlab, read_wfdb

        if lies_in_matlab(stem, named=path.suffix == ".mat"):
            return _matlab(stem.with_name(stem.name + ".mat"), flags)
        return read_wfdb(stem, roles.check_requests(flags.signals), flags.rate_hz, flags.annotator)
    if path.is_dir() and catalogue.companions(path):
        from beatwire.recordings.formats.empatica import open_session

        with open_session(path) as session:
            return assemble(session, flags.signals, flags.rate_hz)
    check_file(path)
    kind = _format_of(path)
    if kind in ("compressed", "zip"):
        from beatwire.recordings.formats import packed

        if packings == _DEEPEST_PACKING:
            raise InputError("it is packed over and over; unpack it first")
        with (
            packed.unzipped(path)
            if kind == "zip"
            else packed.decompressed(path, _check_start) as inner
        ):
            return _read(inner, flags, packings + 1)
    return _READERS[kind](path, flags)


def _format_of(path: Path) -> str:
    """By its first bytes where they tell, whatever its name."""
    with path.open("rb") as file:
        head = file.read(12)
    suffix = path.suffix.lower()
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with damaged_if_failing("the workbook or zip archive"), zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if "xl/workbook.xml" in members:
            return "workbook"
        return "numpy" if members and all(name.endswith(".npy") for name in members) else "zip"
    if marked := next((kind for kind, marks in _MARKS.items() if head.startswith(marks)), None):
        return marked
    if head[8:] == b".FIT":
        return "fit"
    if suffix in (".hea", ".dat") and path.with_suffix(".HEA").is_file():
        raise InputError("a WFDB header's name must end in .hea, in lower case; rename it")
    if suffix in _SUFFIXES or is_edf(path):
        return _SUFFIXES.get(suffix, "edf")
    if suffix not in catalogue.TEXT_SUFFIXES and path.with_suffix(".hea").is_file():
        raise InputError(
            f"it belongs to a WFDB record; give {path.stem}.hea with --annotator {path.suffix[1:]}"
        )
    return "text"


def _check_start(path: Path) -> None:
    """Spares unpacking gigabytes of what will be refused for its first lines."""
    with path.open("rb") as file:
        is_archive = file.read(2) == b"PK"
    if not is_archive and _format_of(path) == "text":
        from beatwire.recordings.formats.text.layout import find_layout

        find_layout(path)


def _wfdb_stem(path: Path) -> Path | None:
    """The record that `path` names by its stem, its header or its signal file."""
    if not path.name:
        return None
    if not path.is_file() and path.with_name(path.name + ".hea").is_file():
        return path
    if path.suffix in (".hea", ".dat", ".mat") and path.with_suffix(".hea").is_file():
        return path.with_suffix("")
    return None


def _text(path: Path, flags: _Flags) -> Recording:
    from beatwire.recordings.formats.text.source import open_text

    with open_text(path) as source:
        return assemble(source, flags.signals, flags.rate_hz)


def _workbook(path: Path, flags: _Flags) -> Recording:
    from beatwire.recordings.formats.workbook import read_workbook

    return read_workbook(path, lambda sheet: _text(sheet, flags))


def _edf(path: Path, flags: _Flags) -> Recording:
    from beatwire.recordings.formats.edf.recording import read_edf

    return read_edf(path, roles.check_requests(flags.signals), flags.rate_hz)


def _matlab(path: Path, flags: _Flags) -> Recording:
    from beatwire.recordings.formats.arrays import matlab, wrist_sets

    variables = matlab.load_variables(path)
    if wrist_sets.is_wrist_set(variables):
        return wrist_sets.read_wrist_set(path, variables, flags.signals, flags.rate_hz)
    return assemble(matlab.matlab_source(path, variables), flags.signals, flags.rate_hz)


def _numpy(path: Path, flags: _Flags) -> Recording:
    from beatwire.recordings.formats.arrays.numpy_files import read_numpy

    return assemble(read_numpy(path), flags.signals, flags.rate_hz)


def _xdf(path: Path, flags: _Flags) -> Recording:
    from beatwire.recordings.formats.xdf import read_xdf

    return assemble(read_xdf(path), flags.signals, flags.rate_hz)


def _acq(path: Path, flags: _Flags) -> Recording:
    from beatwire.recordings.formats.acq import read_acq

    return assemble(read_acq(path), flags.signals, flags.rate_hz)


def _fit(path: Path, flags: _Flags) -> Recording:
    from beatwire.recordings.formats.fit import read_fit

    return assemble(read_fit(path), flags.signals, flags.rate_hz)


_READERS = {
    "text": _text,
    "workbook": _workbook,
    "edf": _edf,
    "matlab": _matlab,
    "numpy": _numpy,
    "xdf": _xdf,
    "acq": _acq,
    "fit": _fit,
}
