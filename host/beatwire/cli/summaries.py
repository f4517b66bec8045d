"""What the commands print."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from beatwire.cli.terminal import complain, say

if TYPE_CHECKING:
    from beatwire.benchmarks.result import BenchResult
    from beatwire.recordings.model import Recording
    from beatwire.validation.verdict import Verdict
    from beatwire.workflows.analyze.run import Analysis


def show_notes(recording: "Recording") -> None:
    for note in recording.notes:
        say(note if note.startswith("Warning:") else f"note: {note}", sys.stderr)


def show_log(path: str, recording: "Recording") -> None:
    tables = {
        "beats": recording.beats,
        "rhythm episodes": recording.rhythm,
        "pulse windows": recording.pulse,
        "pulse beats": recording.pulse_beats,
        "strips": recording.strips,
        "gaps": recording.gaps,
    }
    counts = [f"{len(table):,} {name}" for name, table in tables.items() if table is not None]
    duration = f"{recording.end_s - recording.start_s:,.0f} s"
    say(f"{path}: {', '.join([duration, *counts, *recording.signals])}")
    show_notes(recording)


def show_verdict(verdict: "Verdict") -> None:
    from beatwire.validation.verdict import describe

    say(f"{verdict.name}: {'passed' if verdict.passed else 'FAILED'}")
    for check in verdict.checks:
        headline, *disagreements = describe(check)
        say(f"  {'ok  ' if check.passed else 'FAIL'} {headline}")
        for line in disagreements:
            say(f"         {line}")


def show_analysis(analysis: "Analysis") -> None:
    for title, findings in analysis.headlines.items():
        say(title)
        for label, value in findings.items():
            say(f"  {label}: {value}")
    for stage, reason in analysis.skipped.items():
        say(f"{stage} did not run: {reason}")
    show_notes(analysis.recording)
    for stage, reason in analysis.failed.items():
        complain(f"{stage} failed: {reason}")


def show_boards(boards: Iterable[Any]) -> None:
    rows = [(board.address, board.runs) for board in boards]
    width = max(len(address) for address, _ in rows)
    for address, runs in rows:
        say(f"{address:<{width}}  {runs}")


def _number(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.5g}"


def show_bench(result: "BenchResult") -> None:
    import pandas as pd

    for title, table in result.tables.items():
        is_labelled = not isinstance(table.index, pd.RangeIndex)
        say(f"{title}\n{table.to_string(index=is_labelled, float_format=_number)}\n")
    width = max(len(figure.name) for figure in result.figures)
    for figure in result.figures:
        measured = f"{figure.name:<{width}} {_number(figure.value):>10} {figure.unit}".rstrip()
        say(f"{measured}  ({figure.beside})" if figure.beside else measured)
    for note in result.notes:
        say(f"\n{note}")
