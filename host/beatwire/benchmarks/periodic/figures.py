"""Periodic breathing: modulations of known size, and the labelled minutes of public databases."""

from pathlib import Path

from beatwire.benchmarks.periodic import known as periodic_known
from beatwire.benchmarks.periodic import minutes as periodic_minutes
from beatwire.benchmarks.result import BenchResult


def run(data: Path, board: str) -> BenchResult:
    parts = [
        periodic_known.synthetic_series(),
        periodic_known.modulated_records(data, board),
        periodic_minutes.apnea_ecg(data),
        periodic_minutes.ucddb(data),
        periodic_minutes.unlabelled(data),
    ]
    return BenchResult(
        [figure for part in parts for figure in part.figures],
        {title: table for part in parts for title, table in part.tables.items()},
        {title: curve for part in parts for title, curve in part.curves.items()},
        [note for part in parts for note in part.notes],
    )
