"""The `.mat` layouts of two public wrist PPG sets: spc2015 (TROIKA) and bami1."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import loadmat

from beatwire.arrays import Floats
from beatwire.errors import InputError
from beatwire.recordings.model import ACC_ROLES, PPG_ROLES, Annotations, Recording, Signal

_SPC_RATE_HZ, _BAMI_RATE_HZ = 125.0, 50.0
_SPC_ROLES = ("ecg", "ppg1", "ppg2", *ACC_ROLES)
_BAMI_ZERO_G, _BAMI_COUNTS_PER_G = 32768, 4096
_LABEL_WINDOW_S, _LABEL_STEP_S = 8.0, 2.0


def read_matlab(
    path: str | Path, signals: Mapping[str, str] | None = None, rate_hz: float | None = None
) -> Recording:
    """Read a recording, with its reference pulse rates when they are in or beside the file.

    `signals` maps a role to the row that should fill it, by that row's usual role (such as
    `{"ppg1": "ppg2"}`); the other rows keep their roles. `rate_hz` overrides the set's rate.
    """
    path = Path(path)
    variables = _load(path)
    notes: list[str] = []
    if "sig" in variables:
        rows, usual_rate_hz = _spc_rows(path, variables), _SPC_RATE_HZ
        labels = _spc_labels(path, notes)
    elif "rawPPG" in variables:
        rows, usual_rate_hz = _bami_rows(path, variables), _BAMI_RATE_HZ
        labels = _matrix(path, variables, "bpm_ecg").ravel() if "bpm_ecg" in variables else None
    elif "BPM0" in variables:
        raise InputError(f"{path.name} holds reference rates only: name the recording beside it")
    else:
        raise InputError(
            f"{path.name} has neither `sig` (spc2015) nor `rawPPG` (bami1): save it as CSV, "
            "with a time_s column and columns named by role"
        )
    if rate_hz is not None and not 0 < rate_hz < np.inf:
        raise InputError(f"a rate of {rate_hz} Hz is impossible: give --rate a positive number")
    rate = rate_hz or usual_rate_hz
    chosen = {
        role: Signal(rows[label], rate, unit="g" if label in ACC_ROLES else "", label=label)
        for role, label in _assign_roles(path, list(rows), signals or {}).items()
    }
    end_s = max(signal.end_s for signal in chosen.values())
    annotations = Annotations()
    if labels is not None:
        time_s = _LABEL_WINDOW_S + _LABEL_STEP_S * np.arange(len(labels))
        annotations.pulse = pd.DataFrame({"time_s": time_s, "bpm": labels})
    return Recording(path.stem, 0.0, end_s, chosen, annotations=annotations, notes=notes)


def reference_files(path: Path) -> list[Path]:
    """The files beside a recording that hold its reference rates, by spc2015's three namings."""
    stems = (
        f"{path.stem}_BPMtrace",
        re.sub("^TEST_", "True_", path.stem),
        re.sub("^DATA_", "BPM_", path.stem),
    )
    candidates = (path.with_name(stem + path.suffix) for stem in stems)
    return [beside for beside in candidates if beside != path and beside.is_file()]


def _load(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            return dict(
                loadmat(file, variable_names=("sig", "BPM0", "rawPPG", "rawAcc", "bpm_ecg"))
            )
    except NotImplementedError:
        raise InputError(f"{path.name} is a version 7.3 file: save it again with -v7") from None
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"cannot open {path}: {error.strerror}; check the path") from None
    except Exception:  # SciPy raises a dozen unrelated types on a damaged file.
        raise InputError(f"{path.name} is damaged or is not a MATLAB file: copy it again") from None


def _matrix(path: Path, variables: dict[str, Any], name: str) -> Floats:
    """A variable with one channel a row, whichever way it was saved."""
    value = variables[name]
    numeric = isinstance(value, np.ndarray) and value.dtype.kind in "fiu"
    if not numeric or value.ndim != 2 or not value.size:
        raise InputError(f"`{name}` in {path.name} is not a matrix of numbers: save it as one")
    rows = np.array(value.T if value.shape[0] > value.shape[1] else value, dtype=float, order="C")
    rows[~np.isfinite(rows)] = np.nan
    return rows


def _spc_rows(path: Path, variables: dict[str, Any]) -> dict[str, Floats]:
    rows = _matrix(path, variables, "sig")
    if len(rows) not in (5, 6):
        raise InputError(
            f"`sig` in {path.name} has {len(rows)} channels: it needs two of PPG and three of "
            "acceleration, after an optional ECG"
        )
    return dict(zip(_SPC_ROLES[-len(rows) :], rows, strict=True))


def _spc_labels(path: Path, notes: list[str]) -> Floats | None:
    for beside in reference_files(path):
        try:
            variables = _load(beside)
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


def _assign_roles(path: Path, labels: list[str], wanted: Mapping[str, str]) -> dict[str, str]:
    named = {"ppg1" if role == "ppg" else role: label.lower() for role, label in wanted.items()}
    for label in named.values():
        if label not in labels:
            raise InputError(
                f"{path.name} has no signal {label!r}: give --signal one of {', '.join(labels)}"
            )
    return {label: label for label in labels if label not in named.values()} | named
