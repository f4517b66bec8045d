"""`beatwire validate`: a board against the float64 references and a record's annotations."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from beatwire.board.replay import replay
from beatwire.board.worn import wear
from beatwire.errors import InputError
from beatwire.firmware_sources import firmware_folder
from beatwire.recordings.model import Recording
from beatwire.validation.verdict import Verdict, judge, judge_worn, write_json, write_junit
from beatwire.workflows.analyze.compiling import watch_compiling
from beatwire.workflows.inputs import open_recording
from beatwire.workflows.parameters import Overrides, board_parameters
from beatwire.workflows.wearing import Settings, wearing

Source = str | Path | Recording


def validate(
    sources: Source | Iterable[Source],
    *,
    board: str = "sim",
    signals: Mapping[str, str] | None = None,
    rate_hz: float | None = None,
    annotator: str | None = None,
    parameters: Overrides | None = None,
    firmware: str | Path | None = None,
    json: str | Path | None = None,
    junit: str | Path | None = None,
    html: str | Path | None = None,
    watch: Callable[[Verdict], None] | None = None,
    worn: bool = False,
    profile: str | None = None,
    settings: Settings | None = None,
) -> list[Verdict]:
    """Replay each source and check the events. `watch` is given each verdict as it is reached.

    `firmware` is a folder to run in place of this release's. `json`, `junit` and `html` name files
    to write; they hold the verdicts so far even when a later input cannot be used.
    With `worn`, the log of a worn board (see `replay`) is checked against a plain replay instead.
    """
    overrides = board_parameters(parameters)
    folder = firmware_folder(firmware) if firmware else None
    wearable = wearing(worn, board, profile, settings)
    verdicts: list[Verdict] = []
    try:
        for source in [sources] if isinstance(sources, Source) else sources:
            if not isinstance(source, Recording):
                source = open_recording(source, signals, rate_hz, annotator)
            log = wear(source, *wearable, overrides, firmware=folder) if wearable else None
            replayed = replay(source, board, overrides, firmware=folder)
            if log:
                verdict = judge_worn(source, log, replayed)
            else:
                with watch_compiling():
                    verdict = judge(source, replayed, overrides)
            if not verdict.checks:
                raise InputError(f"{source.name} holds nothing that a reference could check")
            if not any(check.disagreements for check in verdict.checks):
                # Signals are kept only to draw disagreements on; a database's would fill memory.
                verdict.source = replace(source, signals={})
            verdicts.append(verdict)
            if watch:
                watch(verdict)
    finally:
        if verdicts:
            _write(verdicts, json, junit, html)
    return verdicts


def _write(
    verdicts: list[Verdict],
    json: str | Path | None,
    junit: str | Path | None,
    html: str | Path | None,
) -> None:
    if json:
        write_json(Path(json), verdicts)
    if junit:
        write_junit(Path(junit), verdicts)
    if html:
        from beatwire.report.validation import write_validation_page

        write_validation_page(html, verdicts)
