"""Fits the weights of the `irregular` test.

An interval's evidence is a sum of table entries, so the mean evidence over a window is linear in
the entries. They come from a logistic regression of the window's label on that mean. The
verdict on a short stretch is a logistic regression too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression

from beatwire.arrays import Bools, Floats
from beatwire.reference.rhythm.irregularity import CLASS_COUNTS, classify

WINDOW_BEATS = 28
# Fibrillation in the databases is mostly fast, and sinus rhythm mostly slow. Copies of the
# records at other speeds keep the fit from leaning on the rate. Each is a stretch and a weight.
_SPEEDS = ((1.0, 1.0), (0.8, 0.1), (1.25, 0.1))
_FIBRILLATION_WEIGHT = 1.6
_INVERSE_PENALTY = 10.0
# Whole-number weights are this many times the regression's coefficients.
_SCALE = 4
# The odds of fibrillation, among the strips fitted on, from which a short stretch is `irregular`.
_LEAST_ODDS = 0.8


@dataclass(frozen=True)
class Examples:
    """For each window: the share of its intervals in each class, its label and its weight."""

    shares: Floats
    is_fibrillation: Bools
    weights: Floats


def examples_of(rr_ticks: Floats, is_fibrillation: Bools, stride: int) -> Examples:
    """A window every `stride` intervals of one record, labelled as its middle is."""
    firsts = np.arange(0, len(rr_ticks) - WINDOW_BEATS, stride)
    members = firsts[:, None] + np.arange(WINDOW_BEATS)
    shares = np.zeros((len(_SPEEDS), len(firsts), sum(CLASS_COUNTS)))
    for at_speed, (stretch, _) in zip(shares, _SPEEDS, strict=True):
        classes = classify(np.rint(stretch * rr_ticks))[members]
        np.add.at(at_speed, (np.arange(len(firsts))[:, None, None], classes), 1 / WINDOW_BEATS)
    labels = np.tile(is_fibrillation[firsts + WINDOW_BEATS // 2], len(_SPEEDS))
    weights = np.repeat([weight for _, weight in _SPEEDS], len(firsts))
    return Examples(
        np.concatenate(shares), labels, weights * np.where(labels, _FIBRILLATION_WEIGHT, 1.0)
    )


def fit_weights(records: Sequence[Examples]) -> Floats:
    """The weight tables, end to end, as whole numbers."""
    model = LogisticRegression(
        C=_INVERSE_PENALTY, fit_intercept=False, solver="newton-cholesky", tol=1e-8
    )
    model.fit(
        np.concatenate([record.shares for record in records]),
        np.concatenate([record.is_fibrillation for record in records]),
        np.concatenate([record.weights for record in records]),
    )
    return np.asarray(np.rint(_SCALE * model.coef_[0]))


def fit_short_weights(features: Floats, is_fibrillation: Bools) -> Floats:
    """For rows of a short stretch's features, whose first is 1."""
    model = LogisticRegression(C=_INVERSE_PENALTY, solver="newton-cholesky", tol=1e-8)
    model.fit(features[:, 1:], is_fibrillation)
    return np.append(model.intercept_ - np.log(_LEAST_ODDS), model.coef_).round(3)


def fit_notes(shipped: Mapping[str, Sequence[float]], fitted: Mapping[str, Floats]) -> list[str]:
    """Whether the constants of these names are still what a fit gives."""
    stale = [
        f"{name} = {table.tolist()}"
        for name, table in fitted.items()
        if table.tolist() != list(shipped[name])
    ]
    if stale:
        return ["A fresh fit differs. For shared_specs/rhythm.toml:", *stale]
    return [f"A fresh fit gives exactly the shipped {', '.join(shipped)}."]
