"""The `.mat` layouts of two public wrist PPG sets: spc2015 (TROIKA) and bami1."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from beatwire.arrays import Floats
from beatwire.errors import InputError
from beatwire.recordings.catalogue import reference_rate_files
from beatwire.recordings.formats.arrays.matlab import load_variables
from beatwire.recordings.meaning import checks, roles
from beatwire.recordings.model import ACC_ROLES, PPG_ROLES, Annotations, Recording, Signal

_SPC_RATE_HZ, _BAMI_RATE_HZ = 125.0, 50.0
_SPC_ROLES = ("ecg", "ppg1", "ppg2", *ACC_ROLES)
_BAMI_ZERO_G, _BAMI_COUNTS_PER_G = 32768, 4096
_LABEL_WINDOW_S, _LABEL_STEP_S = 8.0, 2.0


def is_wrist_set(variables: Mapping[str, Any]) -> bool:
    """Neither set states its rate or names its rows, so a file that says more is someone else's."""
    own = {name for name in variables if not name.startswith("__")}
    if own == {"BPM0"}:
        raise InputError("it holds reference rates only; name the recording beside it")
    if own - {"BPM0"} == {"sig"}:
        return np.ndim(variables["sig"]) == 2 and min(variables["sig"].shape) in (5, 6)
    return "rawPPG" in own and not any(np.ndim(variables[name]) == 0 for name in own)


def read_wrist_set(
    path: Path, variables: dict[str, Any], signals: Mapping[str, str], rate_hz: float | None
) -> Recording:
    """A recording, with its reference pulse rates when they are in or beside the file.

    Each row is labelled by its usual role. `signals` moves a row to another role, and the others
    keep theirs. `rate_hz` overrides the set's rate.
    """
    notes: list[str] = []
    if "sig" in variables:
        matrix, usual_rate_hz = _matrix(path, variables, "sig"), _SPC_RATE_HZ
        rows = dict(zip(_SPC_ROLES[-len(matrix) :], matrix, strict=True))
        labels = _spc_labels(path, notes)
    else:
        rows, usual_rate_hz = _bami_rows(path, variables), _BAMI_RATE_HZ
        labels = _matrix(path, variables, "bpm_ecg").ravel() if "bpm_ecg" in variables else None
    rate = rate_hz or usual_rate_hz
    chosen = {
        role: Signal(rows[label], rate, unit="g" if label in ACC_ROLES else "", label=label)
        for role, label in _assign_roles(list(rows), signals).items()
    }
    numbers = {role: list(rows).index(signal.label) for role, signal in chosen.items()}
    notes += checks.role_warnings(chosen, numbers)
    end_s = max((signal.end_s for signal in chosen.values()), default=0.0)
    annotations = Annotations()
    if labels is not None:
        time_s = _LABEL_WINDOW_S + _LABEL_STEP_S * np.arange(len(labels))
        annotations.pulse = pd.DataFrame({"time_s": time_s, "bpm": labels})
    return Recording(path.stem, 0.0, end_s, chosen, annotations=annotations, notes=notes)


def _matrix(path: Path, variables: dict[str, Any], name: str) -> Floats:
    """A variable with one channel a row, whichever way it was saved."""
    value = np.atleast_2d(variables[name])
    if value.dtype.kind not in "fiu" or value.ndim != 2 or not value.size:
        raise InputError(f"`{name}` in {path.name} is not a matrix of numbers: save it as one")
    rows = np.array(value.T if value.shape[0] > value.shape[1] else value, dtype=float, order="C")
    rows[~np.isfinite(rows)] = np.nan
    return rows


def _spc_labels(path: Path, notes: list[str]) -> Floats | None:
    for beside in reference_rate_files(path):
        try:
            variables = load_variables(beside)
            if "BPM0" in variables:
                return _matrix(beside, variables, "BPM0").ravel()
        except InputError as error:
            notes.append(f"The reference rates were left out: {error}.")
    return None


def _bami_rows(path: Path, variables: dict[str, Any]) -> dict[str, Floats]:
    ppg = _matrix(path, variables, "rawPPG")
    if len(ppg) > len(PPG_ROLES):
        raise InputError(f"`rawPPG` in {path.name} has {len(ppg)} channels: keep at most three")
    rows = dict(zip(PPG_ROLES, ppg, strict=False))
    if "rawAcc" in variables:
        counts = _matrix(path, variables, "rawAcc")
        if len(counts) != len(ACC_ROLES):
            raise InputError(f"`rawAcc` in {path.name} has {len(counts)} axes: it needs three")
        rows |= zip(ACC_ROLES, (counts - _BAMI_ZERO_G) / _BAMI_COUNTS_PER_G, strict=True)
    return rows


def _assign_roles(labels: list[str], wanted: Mapping[str, str]) -> dict[str, str]:
    asked = roles.check_requests(wanted)
    moved = {role: labels[n] for role, n in roles.requested_channels(labels, asked).items()}
    return {label: label for label in labels if label not in (*moved.values(), *asked)} | moved
