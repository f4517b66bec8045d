"""`beatwire analyze` on many recordings: one folder each, and cohort.csv."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from beatwire.arrays import as_rate
from beatwire.errors import InputError
from beatwire.progress import track
from beatwire.recordings import catalogue
from beatwire.recordings.tables import write_table
from beatwire.workflows.analyze import results
from beatwire.workflows.analyze.job import Job
from beatwire.workflows.analyze.run import describe_error, run_job
from beatwire.workflows.cohort.inputs import TABLE_NAME, find_recordings, folder_names, stem_of
from beatwire.workflows.cohort.workers import run_locally, run_on_cluster
from beatwire.workflows.parameters import Overrides, check_parameters, names_a_file
from beatwire.workflows.stages import STAGES

_NAME_FIELD = "{name}"
_COLUMN_GROUPS = ("", "usable", *STAGES)
_NOT_SHARED = "the worker's results are not here: put inputs and results on a shared file system"


def is_cohort(sources: Sequence[str | Path]) -> bool:
    """Whether these inputs get one folder each: there are several, or a folder of them."""
    if len(sources) != 1:
        return True
    path = Path(sources[0]).expanduser()
    return path.is_dir() and not catalogue.is_recording(path)


def analyze_cohort(
    sources: str | Path | Iterable[str | Path],
    folder: str | Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    signals: Mapping[str, str] | None = None,
    rate_hz: float | None = None,
    annotator: str | None = None,
    scoring: str | Path | None = None,
    parameters: Overrides | None = None,
) -> pd.DataFrame:
    """Analyse files, and folders of them, into one subfolder each of `folder`.

    Work runs in `jobs` processes (one a core by default), or on the Dask cluster at `scheduler`.
    Finished work is kept unless its input or parameters changed, or `force` is set. In `scoring`,
    `{name}` stands for each input's name. The other arguments are those of `analyze`.

    Returns the content of cohort.csv, and a `resumed` column that marks the work which was kept.
    `status` is `done`, `partial` (a stage failed) or `failed`, and `problem` says why.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs is {jobs}: give 1 or more")
    rate_hz = None if rate_hz is None else as_rate(rate_hz)
    checked = _with_absolute_paths(check_parameters(parameters))
    root = Path(folder).expanduser().absolute()
    scorings = _scoring_files([sources] if isinstance(sources, str | Path) else sources, scoring)
    if any(os.path.realpath(source) == os.path.realpath(root / TABLE_NAME) for source in scorings):
        raise InputError(f"the results would replace the input {TABLE_NAME}: choose another folder")
    names = folder_names(list(scorings))
    tasks = [
        (Job(source, dict(signals or {}), rate_hz, annotator, scored, checked), root / name, force)
        for (source, scored), name in zip(scorings.items(), names, strict=True)
    ]
    rows: list[dict[str, Any]] = [
        {"input": source, "folder": name, "status": "not run", "problem": "", "resumed": False}
        for source, name in zip(scorings, names, strict=True)
    ]
    # Written first as well, so that a folder which cannot be written is refused before the work.
    if not (root / TABLE_NAME).exists():
        _write_table(rows, root)
    outcomes = (
        run_on_cluster(_run_one, tasks, scheduler)
        if scheduler
        else run_locally(_run_one, tasks, jobs)
    )
    try:
        with closing(outcomes):
            for index, outcome in track(outcomes, "Analysing the cohort", len(tasks)):
                rows[index] |= _row(outcome, root / names[index])
    except KeyboardInterrupt:
        _write_table(rows, root)
        raise
    return _write_table(rows, root)


def _scoring_files(
    sources: Iterable[str | Path], scoring: str | Path | None
) -> dict[str, str | None]:
    """Each recording's scoring file. Scoring files found among the recordings are not analysed."""
    recordings = find_recordings(sources)
    if not recordings:
        raise InputError("there is nothing to analyse: name a recording or a folder")
    if scoring is None:
        return dict.fromkeys(recordings)
    pattern = os.path.abspath(Path(scoring).expanduser())
    if _NAME_FIELD not in pattern and len(recordings) > 1:
        raise InputError(
            f"one scoring file cannot serve a cohort: put {_NAME_FIELD} where each recording's "
            f"name goes, as in scoring/{_NAME_FIELD}-nsrr.xml"
        )
    files = {source: pattern.replace(_NAME_FIELD, stem_of(source)) for source in recordings}
    of_others = {file for source, file in files.items() if file != source}
    return {source: file for source, file in files.items() if source not in of_others}


def _with_absolute_paths(parameters: Overrides) -> dict[str, dict[str, Any]]:
    """A cluster's workers have working folders of their own."""
    return {
        topic: {
            name: os.path.abspath(os.path.expanduser(value)) if names_a_file(value) else value
            for name, value in values.items()
        }
        for topic, values in parameters.items()
    }


def _run_one(task: tuple[Job, Path, bool]) -> dict[str, Any]:
    """Runs in a worker. An error comes back as text, since not every exception can be pickled."""
    job, folder, force = task
    try:
        fingerprint = job.fingerprint()
        resumed = not force and _is_finished(folder, fingerprint)
        if not resumed:
            run_job(job, folder, fingerprint)
        return {"resumed": resumed, "fingerprint": fingerprint}
    except Exception as error:
        return {"problem": describe_error(error).removeprefix(f"{job.source}: ")}


def _is_finished(folder: Path, fingerprint: str) -> bool:
    document = _results_of(folder, fingerprint)
    return (
        document is not None
        and document["stages"].keys() == STAGES.keys()
        and all(stage["status"] != "failed" for stage in document["stages"].values())
        and all((folder / name).is_file() for name in document["files"])
    )


def _results_of(folder: Path, fingerprint: str) -> dict[str, Any] | None:
    document = results.read_results(folder) or {}
    return document if document.get("input", {}).get("fingerprint") == fingerprint else None


def _row(outcome: dict[str, Any] | BaseException, folder: Path) -> dict[str, Any]:
    if isinstance(outcome, BaseException):
        outcome = {"problem": describe_error(outcome)}
    document = None if "problem" in outcome else _results_of(folder, outcome["fingerprint"])
    if document is None:
        return {"status": "failed", "problem": outcome.get("problem", _NOT_SHARED), "folder": ""}
    stages, recording = document["stages"], document["recording"]
    failures = [f"{name}: {s['reason']}" for name, s in stages.items() if s["status"] == "failed"]
    row = {
        "status": "partial" if failures else "done",
        "problem": "; ".join(failures),
        "resumed": outcome["resumed"],
        "skipped": " ".join(name for name, stage in stages.items() if stage["status"] == "skipped"),
        "synthetic": recording["synthetic"],
        "duration_s": recording["end_s"] - recording["start_s"],
    }
    row |= _columns("usable", document["usable"])
    for name, stage in stages.items():
        row |= _columns(name, stage.get("summary", {}))
    return row


def _columns(prefix: str, summary: Mapping[str, Any]) -> dict[str, Any]:
    """A summary's single values, however deeply they are nested."""
    columns: dict[str, Any] = {}
    for key, value in summary.items():
        name = "_".join([prefix, *re.findall(r"\w+", key)])
        if isinstance(value, Mapping):
            columns |= _columns(name, value)
        elif not isinstance(value, list):
            columns[name] = value
    return columns


def _column_group(column: Any) -> int:
    """Columns stay in the stages' order, whichever recording happens to come first."""
    return max(place for place, start in enumerate(_COLUMN_GROUPS) if column.startswith(start))


def _write_table(rows: list[dict[str, Any]], root: Path) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    table = table[sorted(table, key=_column_group)]
    write_table(table.drop(columns="resumed"), root / TABLE_NAME)
    return table
