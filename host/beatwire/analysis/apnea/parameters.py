"""What a user may set, apart from the fuzzy sets and rules."""

from dataclasses import dataclass

from beatwire.errors import InputError

_LIMITS = {
    "baseline_s": (60, 600),
    "min_reduction": (0.05, 0.5),
    "min_interval_s": (4, 20),
    "max_interval_s": (20, 300),
    "search_s": (10, 90),
    "union_s": (0, 20),
    "heavy_artifact_s": (2, 120),
    "still_effort": (0.02, 0.6),
    "most_movement_g": (0.01, 10),
}


@dataclass(frozen=True)
class Parameters:
    """docs/methods/apnea.md says what each one does."""

    desaturation_percent: int = 3
    rules_file: str | None = None
    baseline_s: float = 120.0
    min_reduction: float = 0.1
    min_interval_s: float = 8.0
    max_interval_s: float = 40.0
    search_s: float = 30.0
    union_s: float = 5.0
    heavy_artifact_s: float = 10.0
    still_effort: float = 0.15
    most_movement_g: float = 0.05

    def __post_init__(self) -> None:
        if self.desaturation_percent not in (3, 4):
            raise InputError(
                f"apnea.desaturation_percent is {self.desaturation_percent!r}: use 3 or 4"
            )
        for name, (lowest, highest) in _LIMITS.items():
            value = getattr(self, name)
            if not isinstance(value, int | float) or not lowest <= value <= highest:
                raise InputError(f"apnea.{name} is {value!r}: use {lowest} to {highest}")
