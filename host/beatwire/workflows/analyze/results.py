"""results.json: what it holds, and how it keeps track of the files beside it."""

import json
import math
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatwire import __version__
from beatwire.analysis.coverage import usable_shares
from beatwire.errors import InputError
from beatwire.recordings.atomic import remove_drafts, whole_file
from beatwire.recordings.model import Recording
from beatwire.workflows.analyze.job import Job

FILE_NAME = "results.json"
_HEADER = {"format": "beatwire-results", "version": 1}
_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "scikit-learn")


def assemble(
    recording: Recording,
    outcomes: Mapping[str, Mapping[str, Any]],
    findings: Mapping[str, Mapping[str, str]],
    job: Job,
    fingerprint: str | None,
) -> dict[str, Any]:
    """The document. It holds no date of its own, so the same job always gives the same bytes."""
    return _strict(
        {
            "input": {
                "source": job.source,
                "signals": job.signals,
                "rate_hz": job.rate_hz,
                "annotator": job.annotator,
                "scoring": job.scoring,
                "fingerprint": fingerprint,
            },
            "recording": _describe(recording),
            "usable": usable_shares(recording),
            "findings": findings,
            "stages": outcomes,
            "parameters": _used_parameters(recording, job),
            "changed_parameters": job.parameters,
            "versions": {
                "beatwire": __version__,
                "python": platform.python_version(),
                **{library: version(library) for library in _LIBRARIES},
            },
        }
    )


def read_results(folder: Path) -> dict[str, Any] | None:
    """The folder's results.json, or None if it has none that this version wrote."""
    try:
        document = json.loads((folder / FILE_NAME).read_bytes())
    except (OSError, ValueError):
        return None
    ours = isinstance(document, dict) and all(document.get(k) == v for k, v in _HEADER.items())
    return document if ours else None


def listed_files(folder: Path) -> list[str]:
    """The files that an earlier run wrote into the folder itself."""
    names = (read_results(folder) or {}).get("files", [])
    return [name for name in names if isinstance(name, str) and name and Path(name).name == name]


def clear(folder: Path) -> None:
    """Remove an earlier run's results, and nothing else."""
    if read_results(folder) is None:
        return
    try:
        for name in (*listed_files(folder), FILE_NAME):
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot replace {error.filename}: {error.strerror}; close it or choose another folder"
        ) from error


def begin(folder: Path, files: list[str]) -> None:
    """Claim `files` before writing them, so that what an interrupted run leaves is cleared too."""
    clear(folder)
    remove_drafts(folder)
    _save(folder, {"complete": False, "files": files})


def finish(folder: Path, document: dict[str, Any], files: list[str]) -> None:
    written = [name for name in files if (folder / name).is_file()]
    _save(folder, {"complete": True, **document, "files": written})


def _save(folder: Path, content: dict[str, Any]) -> None:
    text = json.dumps(_HEADER | content, indent=2, allow_nan=False)
    with whole_file(folder / FILE_NAME) as draft:
        draft.write_text(text + "\n", encoding="ascii", newline="\n")


def _used_parameters(recording: Recording, job: Job) -> dict[str, dict[str, Any]]:
    """A log's events came from the board's parameters, whatever the host's defaults are."""
    used = job.host_parameters() | recording.board_parameters
    return used | {"rhythm": used["rhythm"] | job.parameters.get("rhythm", {})}


def _describe(recording: Recording) -> dict[str, Any]:
    return {
        "name": recording.name,
        "start_s": recording.start_s,
        "end_s": recording.end_s,
        "started_at": recording.started_at and recording.started_at.isoformat(),
        "synthetic": recording.synthetic,
        "signals": {
            role: {"label": signal.label, "rate_hz": signal.rate_hz, "unit": signal.unit}
            for role, signal in recording.signals.items()
        },
        "notes": recording.notes,
        "board": recording.metadata.get("board"),
    }


def _strict(value: Any) -> Any:
    """Plain JSON types, with null for NaN and infinity, which JSON does not have."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
