"""What a stage of `analyze` gives back."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


class StageSkippedError(Exception):
    """The recording lacks what the stage needs. The message tells the user what."""


@dataclass
class StageResult:
    """`tables` become CSV files by name, `summary` goes into results.json, and `details` holds
    whatever else the stage's section of the report draws. `annotations` has `start_s, end_s, text`,
    and becomes an EDF+ file."""

    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    details: Any = field(default=None, repr=False)
    annotations: pd.DataFrame | None = field(default=None, repr=False)
