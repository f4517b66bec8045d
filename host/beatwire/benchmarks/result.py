"""What a benchmark gives back."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class Figure:
    """A measured value. `beside` is a peer's or a paper's figure, in words.

    `must` and `aim` are the project's own bar and goal, for tests and for the JSON only.
    """

    name: str
    value: float
    unit: str
    must: float | None = None
    aim: float | None = None
    lower_is_better: bool = False
    beside: str = ""

    def reaches(self, target: float) -> bool:
        return bool(self.value <= target if self.lower_is_better else self.value >= target)


@dataclass
class BenchResult:
    """`tables` are printed under their titles. Each of `curves` has x and y as its first two
    columns and may have a `line` column that names several lines; they are drawn, not printed."""

    figures: list[Figure]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    curves: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
