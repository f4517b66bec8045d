"""The protocol of Shi et al. (2020), which chooses features and classifier on the test folds."""

import numpy as np
import pandas as pd
from sklearn.model_selection import StratifiedKFold

from beatwire.analysis.scd.cohort import CASE, HEALTHY
from beatwire.analysis.scd.features import FEATURES
from beatwire.analysis.scd.model import STRETCH_WINDOWS
from beatwire.analysis.scd.ranking import NEIGHBOURS, RANKINGS, neighbour_votes, rank_features
from beatwire.arrays import Bools, Floats
from beatwire.benchmarks.result import BenchResult, Figure
from beatwire.progress import track

_FOLDS = 10
_RANKING = "entropy"
# The paper's accuracies: by ranking for the last two minutes, and with sensitivity and specificity
# for each two minutes counted back from onset.
_TABLE_4 = {"entropy": 96.1, "t-test": 92.1, "ROC": 94.7, "Wilcoxon": 93.47, "Bhattacharyya": 90.8}
_TABLE_5 = (
    (96.1, 95.0, 97.2),
    (90.8, 92.5, 88.9),
    (97.4, 97.5, 94.4),
    (94.7, 95.0, 94.4),
    (94.7, 95.0, 94.4),
    (93.4, 95.0, 91.7),
    (96.1, 97.5, 94.4),
)


def paper_protocol(stretches: list[pd.DataFrame]) -> BenchResult:
    random = np.random.default_rng(0)
    windows = _one_stretch_each(stretches, random)
    by_time, shuffled = [], []
    for place, published in enumerate(track(_TABLE_5, "The paper's protocol"), 1):
        values, is_case = _sample(windows, place)
        row = {"minutes before": f"{2 * place - 2} to {2 * place}", "people": len(values)}
        row |= _best(values, is_case, _RANKING)
        by_time.append(row | dict(zip(("paper", "its sens.", "its spec."), published, strict=True)))
        shuffled.append(_best(values, random.permutation(is_case), _RANKING)["accuracy"])
    by_ranking = [
        {"ranking": ranking, **_best(*_sample(windows, 1), ranking), "paper": _TABLE_4[ranking]}
        for ranking in RANKINGS
    ]
    table = pd.DataFrame(by_time)
    return BenchResult(
        [Figure("(1) the paper's protocol, mean accuracy", table["accuracy"].mean(), "%")],
        {
            "(1) The paper's protocol, beside its Table 5 (%)": table,
            "(1) The five rankings on the last two minutes, beside its Table 4 (%)": pd.DataFrame(
                by_ranking
            ),
        },
        notes=[
            f"The paper's mean for (1) is {table['paper'].mean():.1f} %, with two leads of a "
            "person counted as two people. (1) ranks features on everyone and reports the best of "
            f"{len(FEATURES) * len(NEIGHBOURS)} classifiers, so it is optimistic: with the labels "
            f"shuffled it still gives {np.array(shuffled).mean():.0f} %."
        ],
    )


def _one_stretch_each(stretches: list[pd.DataFrame], random: np.random.Generator) -> pd.DataFrame:
    """Each case's last 14 minutes, and 14 whole minutes of each healthy person drawn by lot."""
    chosen: dict[str, pd.DataFrame] = {}
    for number in random.permutation(len(stretches)):
        stretch = stretches[number]
        person, group = stretch[["person", "group"]].iloc[0]
        own = stretch[stretch["place"] <= STRETCH_WINDOWS].dropna()
        if group == CASE or (group == HEALTHY and len(own) == STRETCH_WINDOWS):
            chosen[person] = own
    return pd.concat(chosen[person] for person in sorted(chosen))


def _sample(windows: pd.DataFrame, place: int) -> tuple[Floats, Bools]:
    rows = windows[windows["place"] == place]
    values = rows[list(FEATURES)].to_numpy()
    return (values - values.mean(axis=0)) / values.std(axis=0), (rows["group"] == CASE).to_numpy()


def _best(values: Floats, is_case: Bools, ranking: str) -> dict[str, object]:
    """Ranked features go one by one into 1-NN and 10-NN, and the highest accuracy is kept."""
    ranked = values[:, rank_features(values, is_case, ranking)]
    flagged = np.empty((len(FEATURES), len(NEIGHBOURS), len(values)), dtype=bool)
    for known, held in StratifiedKFold(_FOLDS, shuffle=True, random_state=0).split(values, is_case):
        for last in range(len(FEATURES)):
            top = ranked[:, : last + 1]
            flagged[last][:, held] = neighbour_votes(top[known], is_case[known], top[held]) >= 0.5
    accuracy = 100 * (flagged == is_case).mean(axis=2)
    last, neighbours = divmod(int(accuracy.argmax()), len(NEIGHBOURS))
    return {
        "classifier": f"{NEIGHBOURS[neighbours]}-NN",
        "features": last + 1,
        "accuracy": accuracy[last, neighbours],
        "sens.": 100 * flagged[last, neighbours, is_case].mean(),
        "spec.": 100 - 100 * flagged[last, neighbours, ~is_case].mean(),
    }
