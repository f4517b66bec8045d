"""MATLAB files of any version, and the programs that export to them in a way of their own."""

import re
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from beatwire.errors import InputError
from beatwire.recordings import limits
from beatwire.recordings.files import damaged_if_failing, optional_library
from beatwire.recordings.formats.arrays.variables import source_of
from beatwire.recordings.meaning import names
from beatwire.recordings.meaning.source import Source

_HEADER_BYTES = 128
_COMPRESSED = 15
_LARGEST_NOTE_BYTES = 100_000


def load_variables(path: Path) -> dict[str, Any]:
    """Structs as dicts and cells as lists, with no axis of length one."""
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
    with damaged_if_failing("the MATLAB file"):
        if head.startswith(b"MATLAB 7.3"):
            return _load_hdf5(path)
        from scipy.io import loadmat, whosmat

        with path.open("rb") as file:
            if head[-2:] in (b"IM", b"MI"):
                limits.check_memory(2 * _unpacked_bytes(file, "<" if head[-2:] == b"IM" else ">"))
            else:
                limits.check_memory(2 * path.stat().st_size)
            file.seek(0)
            for _, shape, _ in _listed(whosmat, file):
                limits.check_length(max(shape), limits.MAX_RATE_HZ)
            file.seek(0)
            return dict(loadmat(file, simplify_cells=True))


def _listed(whosmat: Any, file: Any) -> list[tuple[str, tuple[int, ...], str]]:
    """SciPy cannot list a file that holds an object, though it can read the rest of it."""
    try:
        return list(whosmat(file))
    except TypeError:
        return []


def _unpacked_bytes(file: Any, order: str) -> int:
    """Each compressed variable starts with its own size."""
    total = 0
    file.seek(_HEADER_BYTES)
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end = file.tell() + size
        if kind == _COMPRESSED:
            size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(4096), 8))[
                1
            ]
        total += size
        file.seek(end)
    return total


def _load_hdf5(path: Path) -> dict[str, Any]:
    h5py = optional_library("h5py", "MATLAB 7.3 files")
    pymatreader = optional_library("pymatreader", "MATLAB 7.3 files")
    links: dict[str, Any] = {}
    with h5py.File(path, "r") as file:
        file.visititems_links(links.__setitem__)
        items = [file[name] for name, link in links.items() if isinstance(link, h5py.HardLink)]
        arrays = [item for item in items if isinstance(item, h5py.Dataset)]
        if len(items) < len(links) or any(array.external or array.is_virtual for array in arrays):
            raise InputError("it points to other files, as MATLAB's never do; save it again")
        for array in arrays:
            limits.check_length(max(array.shape or (0,)), limits.MAX_RATE_HZ)
        sizes = [array.nbytes for array in arrays]
    limits.check_memory(2 * sum(sizes))
    return _in_order(pymatreader.read_mat(path, ignore_fields=["#subsystem#"]))


def _in_order(value: Any) -> Any:
    """pymatreader gives fields in no fixed order, and an array of structs as a struct of lists."""
    if isinstance(value, list):
        return list(map(_in_order, value))
    if not isinstance(value, dict):
        return value
    fields = {key: _in_order(value[key]) for key in sorted(value)}
    lengths = {len(item) if isinstance(item, list) else 0 for item in fields.values()}
    if len(fields) > 1 and len(lengths) == 1 and 0 not in lengths:
        return [
            dict(zip(fields, items, strict=True)) for items in zip(*fields.values(), strict=True)
        ]
    return fields


def matlab_source(path: Path, variables: dict[str, Any]) -> Source:
    notes: list[str] = []
    with damaged_if_failing("its list of channels"):
        if {"data", "datastart", "dataend", "samplerate", "titles"} <= variables.keys():
            variables = _labchart(variables, notes)
        elif {"Data", "Channels"} <= variables.keys():
            variables = _physiozoo(variables)
        variables = _described_beside(path) | variables
    source = source_of(path.stem, variables)
    source.notes += notes
    return source


def _labchart(variables: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    """All channels and blocks lie end to end in one vector."""
    titles = np.atleast_1d(variables["titles"])
    firsts, lasts, rates_hz = (
        np.reshape(variables[key], (len(titles), -1))
        for key in ("datastart", "dataend", "samplerate")
    )
    block = int(np.argmax((lasts - firsts).max(axis=0)))
    if firsts.shape[1] > 1:
        notes.append(f"Read block {block + 1}, the longest of {firsts.shape[1]}.")
    spans = zip(titles, firsts[:, block], lasts[:, block], rates_hz[:, block], strict=True)
    channels = [
        {"name": str(title), "data": variables["data"][int(first) - 1 : int(last)], "fs": rate_hz}
        for title, first, last, rate_hz in spans
        if first > 0
    ]
    return {"channel": channels}


def _physiozoo(variables: dict[str, Any]) -> dict[str, Any]:
    """A channel's type says what it is, and its name does not."""
    channels = variables["Channels"]
    channels = [channels] if isinstance(channels, dict) else list(channels)
    if not all(isinstance(channel, dict) and "type" in channel for channel in channels):
        return variables
    labels = [
        names.typed_label(channel["type"], str(channel.get("unit", ""))) for channel in channels
    ]
    return {"Data": variables["Data"], "Fs": variables.get("Fs"), "labels": labels}


def _described_beside(path: Path) -> dict[str, Any]:
    """PhysioNet's exports put the rate and the names in a `.hea` or an `.info` file."""
    for suffix in (".hea", ".info"):
        if not (beside := path.with_suffix(suffix)).is_file():
            continue
        with beside.open(encoding="latin-1") as file:
            text = file.read(_LARGEST_NOTE_BYTES)
        if suffix == ".hea":
            lines = [line.split() for line in re.findall(r"(?m)^[ \t]*[^#\s].*$", text)]
            rate = re.match(r"([\d.]+)", "".join(lines[0][2:3])) if lines else None
            labels = [" ".join(words[8:]) for words in lines[1:]]
        else:
            rate = re.search(r"Sampling frequency: ([\d.]+)", text)
            labels = re.findall(r"(?m)^\d+\t([^\t]*)\t", text)
        if rate:
            return {"fs": float(rate[1]), "labels": labels}
    return {}
