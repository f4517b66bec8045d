"""The rhythm episodes against the labels of long records and of short strips."""

from pathlib import Path

from beatwire.benchmarks.result import BenchResult
from beatwire.benchmarks.rhythm import records, strips


def run(data: Path, board: str) -> BenchResult:
    long, short = records.run(data, board), strips.run(data, board)
    return BenchResult(
        long.figures + short.figures, long.tables | short.tables, notes=long.notes + short.notes
    )
