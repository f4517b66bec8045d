"""Pulse rates and single beats, on the board and on the host: at rest, and in exercise."""

from pathlib import Path

from beatwire.benchmarks.pulse import exercise, rest
from beatwire.benchmarks.result import BenchResult


def run(data: Path, board: str) -> BenchResult:
    first, second = rest.run(data, board), exercise.run(data, board)
    notes = ["The parameters were tuned on these same recordings.", *first.notes, *second.notes]
    return BenchResult(first.figures + second.figures, first.tables | second.tables, notes=notes)
