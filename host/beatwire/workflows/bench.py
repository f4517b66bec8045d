"""`beatwire bench`: the figures that the project prints, measured again."""

import importlib
import json
import os
import platform
from dataclasses import asdict
from pathlib import Path

from beatwire import __version__
from beatwire.benchmarks import NAMES
from beatwire.benchmarks.result import BenchResult
from beatwire.errors import InputError
from beatwire.recordings.atomic import whole_file


def bench(
    name: str, data: str | Path | None = None, board: str = "sim", folder: str | Path | None = None
) -> BenchResult:
    """Run one benchmark on the recordings in `data` (by default, BEATWIRE_DATA).

    With a `folder`, NAME.json and NAME.html are written there.
    """
    if name not in NAMES:
        raise InputError(f"there is no benchmark {name!r}; choose from {', '.join(NAMES)}")
    recordings = Path(data or os.environ.get("BEATWIRE_DATA") or ".")
    if not recordings.is_dir():
        raise InputError(f"{recordings} is not a folder; give --data the folder of the databases")
    module = importlib.import_module(f"beatwire.benchmarks.{name}")
    result: BenchResult = module.run(recordings, board)
    if folder is not None:
        _write(Path(folder), name, board, result)
    return result


def _write(folder: Path, name: str, board: str, result: BenchResult) -> None:
    from beatwire.report.bench import write_bench_page

    tables = result.tables | result.curves
    document = {
        "version": 1,
        "software": f"beatwire {__version__}",
        "machine": f"{platform.machine()} {platform.system()}, Python {platform.python_version()}",
        "board": board,
        "figures": [asdict(figure) | {"value": float(figure.value)} for figure in result.figures],
        "tables": {title: json.loads(t.to_json(orient="records")) for title, t in tables.items()},
        "notes": result.notes,
    }
    with whole_file(folder / f"{name}.json") as draft:
        draft.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")
    write_bench_page(folder / f"{name}.html", name, result)
