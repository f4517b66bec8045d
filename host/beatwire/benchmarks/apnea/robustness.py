"""What each kind of damage to a channel costs, through the whole stage."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from beatwire.analysis.apnea import stage
from beatwire.analysis.apnea.minutes.model import Model, shipped_model
from beatwire.analysis.apnea.minutes.score import score_minutes
from beatwire.benchmarks.apnea.damage import Damage, seeded
from beatwire.benchmarks.apnea.nights import LabelledNight
from beatwire.progress import track

_MEANS = {"ahi": "AHI", "odi": "ODI", "t90_percent": "T90 (%)"}


def damage_table(
    nights: Sequence[LabelledNight],
    damages: Mapping[str, Damage],
    model_for: Callable[[LabelledNight], Model] = lambda _: shipped_model(),
) -> pd.DataFrame:
    """A row for each damage. A minute that cannot be judged counts as called quiet."""
    truth, rows = np.hstack([night.truth for night in nights]), []
    for name, damage in track(list(damages.items()), "Damaging channels"):
        tables, summaries = [], []
        for night in nights:
            recording = damage(night.recording, seeded(night))
            score, evidence, _ = stage.examine(recording, stage.Parameters())
            tables.append(score_minutes(evidence, model_for(night), recording.end_s, score).table)
            summaries.append(score.summary if score else {})
        minutes, summary = pd.concat(tables), pd.DataFrame(summaries)
        apneic = minutes["apneic"].to_numpy(bool)
        row = {
            "damage": name,
            "right (%)": 100 * np.mean(apneic == truth),
            "false (%)": 100 * apneic[~truth].mean(),
            "judged (%)": 100 * minutes["probability"].notna().mean(),
        }
        row |= {title: summary[key].mean() for key, title in _MEANS.items() if key in summary}
        if "apneas" in summary:
            row["central (%)"] = 100 * summary["central_apneas"].sum() / summary["apneas"].sum()
        rows.append(row)
    return pd.DataFrame(rows)
