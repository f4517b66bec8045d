"""The whole method, from beats to a score for each window."""

import pandas as pd
from numpy.typing import ArrayLike

from beatwire.analysis.heartbeat.series import Heartbeat, heartbeat_from_times
from beatwire.analysis.scd.features import window_features, window_starts
from beatwire.analysis.scd.model import Model, load_model, model_inputs
from beatwire.arrays import Floats


def score_scd(
    beat_times_s: ArrayLike,
    *,
    gaps_s: ArrayLike = (),
    irregular_s: ArrayLike | None = None,
    model: Model | None = None,
) -> pd.DataFrame:
    """`start_s, end_s, score`, the 27 features of Shi et al. (2020) and `status`, every 2 minutes.

    The score, from 0 to 1, is a resemblance to the model's research cohort and no warning: read
    `model.describe()`. `gaps_s` and `irregular_s` (atrial fibrillation) are rows of start and end;
    without `irregular_s` it is looked for. Where `status` is not `ok`, the numbers are NaN.

    Departures: windows with gaps, AF or much ectopy are not judged; a score draws on the window
    and the six before it; and the classifier is a logistic regression, which does better than the
    paper's nearest neighbours on people it has not seen.

    >>> from beatwire.synthetic.heartbeat import sinus_beats
    >>> windows = score_scd(sinus_beats(400))
    >>> windows.shape, windows["status"].tolist()
    ((3, 31), ['ok', 'ok', 'ok'])
    """
    heartbeat = heartbeat_from_times(beat_times_s, gaps_s, irregular_s)
    starts_s = window_starts(heartbeat.times_s[0], heartbeat.times_s[-1])
    return score_windows(heartbeat, starts_s, model or load_model())


def score_windows(heartbeat: Heartbeat, starts_s: Floats, model: Model) -> pd.DataFrame:
    """`score_scd` for beats that are already checked."""
    windows = window_features(heartbeat, starts_s, model.ensemble)
    windows.insert(2, "score", model.weights.score(model_inputs(windows)))
    return windows
