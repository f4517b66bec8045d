"""`beatwire analyze` on one recording: every stage, the tables, results.json and the report."""

import dataclasses
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from beatwire.analysis.coverage import (
    add_gaps,
    add_missing_samples,
    usable_shares,
)
from beatwire.analysis.stage import StageResult, StageSkippedError
from beatwire.arrays import as_rate
from beatwire.errors import BeatwireError, InputError
from beatwire.progress import track
from beatwire.recordings.model import Recording
from beatwire.recordings.tables import write_table
from beatwire.report.blocks import Section
from beatwire.report.page import start_packing
from beatwire.report.recording import write_report
from beatwire.workflows.analyze import results
from beatwire.workflows.analyze.compiling import watch_compiling
from beatwire.workflows.analyze.job import Job
from beatwire.workflows.inputs import open_recording
from beatwire.workflows.parameters import Overrides, check_parameters, stage_parameters
from beatwire.workflows.stages import STAGES

# What a board reports that no stage has to run for.
_OWN_TABLES = ("pulse", "pulse_beats", "activity", "strips")
_REPORT = "report.html"
_log = logging.getLogger(__name__)


@dataclass
class Analysis:
    """What `analyze` found. `recording` is the input with its beats, rhythm and gaps filled in.

    `skipped` says why a stage does not apply to this recording, and `failed` why one broke.
    `findings` are each section's results in words, and `headlines` those of them that stand at
    the top of the report.
    """

    recording: Recording
    stages: dict[str, StageResult] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    findings: dict[str, dict[str, str]] = field(default_factory=dict)
    headlines: dict[str, dict[str, str]] = field(default_factory=dict)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its CSV file."""
        tables = {
            name: table
            for name in _OWN_TABLES
            if (table := getattr(self.recording, name)) is not None
        }
        for stage in self.stages.values():
            tables |= stage.tables
        return tables | {"gaps": self.recording.gaps}


def analyze(
    source: str | Path | Recording,
    folder: str | Path | None = None,
    *,
    signals: Mapping[str, str] | None = None,
    rate_hz: float | None = None,
    annotator: str | None = None,
    scoring: str | Path | None = None,
    parameters: Overrides | None = None,
) -> Analysis:
    """Run every stage that the recording allows. One that fails does not stop the others.

    With a `folder`, the tables, results.json and report.html are written there. `signals`,
    `rate_hz` and `annotator` are as for `open_recording`. `scoring` is an EDF+ or NSRR XML file of
    expert events and sleep stages. `parameters` is `{topic: {name: value}}`.

    >>> import beatwire
    >>> analysis = beatwire.analyze(beatwire.synthetic_subject(seed=1, duration_s=60))
    >>> 40 < analysis.stages["heartbeat"].summary["mean_bpm"] < 120
    True
    >>> "scd" in analysis.skipped
    True
    """
    job = Job(
        None if isinstance(source, Recording) else str(source),
        dict(signals or {}),
        None if rate_hz is None else as_rate(rate_hz),
        annotator,
        None if scoring is None else str(scoring),
        check_parameters(parameters),
    )
    if not isinstance(source, Recording):
        return run_job(job, folder)
    return _analyze(source, job, folder, fingerprint=None)


def run_job(job: Job, folder: str | Path | None, fingerprint: str | None = None) -> Analysis:
    """Analyse a file. Its fingerprint is taken first, so a log that grows meanwhile is redone."""
    assert job.source is not None
    if folder is not None:
        fingerprint = fingerprint or job.fingerprint()
    recording = open_recording(job.source, job.signals, job.rate_hz, job.annotator)
    return _analyze(recording, job, folder, fingerprint)


def describe_error(error: BaseException) -> str:
    """One line, which names the error's type unless Beatwire worded it for the user."""
    text = " ".join(str(error).split())
    return text if isinstance(error, BeatwireError) else f"{type(error).__name__}: {text}"


def _analyze(
    source: Recording, job: Job, folder: str | Path | None, fingerprint: str | None
) -> Analysis:
    recording = dataclasses.replace(source, notes=list(source.notes))
    if not usable_shares(recording):
        raise InputError(
            f"{job.source or recording.name} holds no ECG, beats, PPG, breathing or SpO2; check "
            "that it is the right file, or name a channel with --signal ROLE=NAME"
        )
    if job.scoring is not None:
        _add_scoring(recording, job.scoring)
    if folder is not None:
        start_packing()
    with watch_compiling([stage.compile for stage in STAGES.values() if stage.compile]):
        analysis = _run_stages(recording, job.parameters)
    sections = _make_sections(analysis)
    if folder is not None:
        _write(analysis, sections, job, Path(folder), fingerprint)
    return analysis


def _add_scoring(recording: Recording, path: str) -> None:
    from beatwire.recordings.scoring import read_scoring

    scored = {
        name: table.assign(
            start_s=table["start_s"] + recording.start_s, end_s=table["end_s"] + recording.start_s
        )
        for name, table in vars(read_scoring(path, recording.started_at)).items()
        if table is not None
    }
    recording.annotations = dataclasses.replace(recording.annotations, **scored)


def _run_stages(recording: Recording, parameters: Overrides) -> Analysis:
    analysis = Analysis(recording)
    for name, stage in STAGES.items():
        if stage.prepare:
            with _contained(analysis, name):
                stage.prepare(recording, stage_parameters(name, parameters))
    ready = [name for name in STAGES if name not in analysis.failed | analysis.skipped]
    for name in track(ready, f"Analysing {recording.name}"):
        with _contained(analysis, name):
            result = STAGES[name].method.run(recording, stage_parameters(name, parameters))
            if "gaps" in result.tables:
                add_gaps(recording, result.tables["gaps"])
            analysis.stages[name] = result
    add_missing_samples(recording)
    return analysis


def _make_sections(analysis: Analysis) -> list[Section]:
    sections = []
    for name, result in analysis.stages.items():
        with _contained(analysis, name, "its tables are whole, but it could not be drawn: "):
            section = STAGES[name].section(analysis.recording, result)
            analysis.findings[section.title] = section.findings
            if section.at_top:
                analysis.headlines[section.title] = section.findings
            sections.append(section)
    return sections


@contextmanager
def _contained(analysis: Analysis, stage: str, prefix: str = "") -> Iterator[None]:
    """Turn whatever stops one stage into a recorded reason. Debug logging has the traceback."""
    try:
        yield
    except StageSkippedError as reason:
        analysis.skipped[stage] = str(reason)
    except Exception as error:
        _log.debug("the %s stage failed", stage, exc_info=True)
        analysis.failed[stage] = prefix + describe_error(error)


def _write(
    analysis: Analysis, sections: list[Section], job: Job, folder: Path, fingerprint: str | None
) -> None:
    tables = {f"{name}.csv": table for name, table in analysis.tables.items()}
    annotated = {
        f"{name}_annotations.edf": (name, result.annotations)
        for name, result in analysis.stages.items()
        if result.annotations is not None
    }
    files = sorted([*tables, *annotated, _REPORT])
    _refuse_to_overwrite(job, folder, [*files, *results.listed_files(folder), results.FILE_NAME])
    results.begin(folder, files)
    for name, table in tables.items():
        write_table(table, folder / name)
    for file, (name, annotations) in annotated.items():
        with _contained(analysis, name, "its tables are whole, but EDF+ could not hold them: "):
            from beatwire.recordings.export import write_edf_annotations

            write_edf_annotations(annotations, folder / file, analysis.recording)
    outcomes = {name: _outcome(analysis, name) for name in STAGES}
    document = results.assemble(analysis.recording, outcomes, analysis.findings, job, fingerprint)
    shown = dataclasses.replace(analysis.recording, pulse=analysis.tables.get("pulse"))
    titles = {name: stage.title for name, stage in STAGES.items()}
    write_report(folder / _REPORT, shown, sections, document, titles)
    results.finish(folder, document, files)


def _outcome(analysis: Analysis, stage: str) -> dict[str, object]:
    if stage in analysis.skipped:
        return {"status": "skipped", "reason": analysis.skipped[stage]}
    summary = {"summary": analysis.stages[stage].summary} if stage in analysis.stages else {}
    if stage in analysis.failed:
        return {"status": "failed", "reason": analysis.failed[stage], **summary}
    return {"status": "done", **summary}


def _refuse_to_overwrite(job: Job, folder: Path, names: list[str]) -> None:
    inputs = job.input_files()
    for path in (folder / name for name in names):
        if path.is_file() and any(path.samefile(given) for given in inputs):
            raise InputError(f"the results would replace the input {path}: choose another folder")
