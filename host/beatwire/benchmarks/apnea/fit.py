"""Fits the model of apneic minutes, once on everyone and once without each person."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

from beatwire.analysis.apnea import stage
from beatwire.analysis.apnea.indices import severity
from beatwire.analysis.apnea.minutes.evidence import SPO2, SPO2_AND_BEATS, Evidence
from beatwire.analysis.apnea.minutes.model import Error, Model, Regression, Term
from beatwire.analysis.apnea.minutes.score import estimated_index, score_minutes
from beatwire.analysis.heartbeat.source import ECG, PULSE
from beatwire.arrays import Bools
from beatwire.benchmarks.apnea import damage, nights
from beatwire.benchmarks.apnea.nights import LabelledNight
from beatwire.progress import track

# For each sign, the numbers of minutes over which it is averaged.
_OXYGEN = {
    "swing": (1, 7),
    "shallow_dip": (1, 31),
    "deep_dip": (1, 7),
    "standout": (1,),
    "drift": (31,),
    "dip_repetition": (1,),
}
_HEART_BESIDE_OXYGEN = {
    "ripple_waxing": (31,),
    "pencil": (7,),
    "fast_cycle": (1, 31),
    "ripple": (31,),
    "lone_surge": (1,),
    "slowing": (1, 31),
}
_HEART = {
    "prominence": (31,),
    "harmonics": (31,),
    "repetition": (7,),
    "ripple_waxing": (31,),
    "pencil": (7,),
    "fast_cycle": (1,),
    "ripple": (7,),
    "regular_breaths": (1, 7),
    "slowing": (7, 31),
}
_SIGNS = {SPO2_AND_BEATS: _OXYGEN | _HEART_BESIDE_OXYGEN, SPO2: _OXYGEN, ECG: _HEART, PULSE: _HEART}
# Four minutes in five of hugcdn are quiet, and a screen should rather not miss the fifth.
_APNEIC_WEIGHT = {SPO2_AND_BEATS: 1.25, SPO2: 1.25, ECG: 1.0, PULSE: 1.0}
_PENALTY = 30
NEVER_FITTED = "ucddb"
_UNMEASURED = Error(0, "", np.nan, np.nan, np.nan, np.nan)
_DIGITS = 4


@dataclass(frozen=True)
class Case:
    """A night, and its evidence as each regression would get it."""

    night: LabelledNight
    evidence: dict[str, Evidence]

    def apneic(self, channels: str, model: Model) -> tuple[Bools, Bools]:
        """Which minutes the model calls apneic, and which it could judge."""
        table = score_minutes(self.evidence[channels], model, self.night.recording.end_s).table
        return table["apneic"].to_numpy(bool), table["probability"].notna().to_numpy()


@dataclass(frozen=True)
class Fit:
    """`without` has, for each person, the model that never saw them."""

    model: Model
    without: dict[str, Model]
    cases: list[Case]

    def model_for(self, night: LabelledNight) -> Model:
        return self.without.get(night.person, self.model)


def fit_model(data: Path) -> Fit:
    """SpO2 is learnt from hugcdn, and beats from it and apnea-ecg. ucddb only measures error."""
    labelled = [*nights.hugcdn(data), *nights.apnea_ecg(data), *nights.ucddb(data)]
    return fit_cases([make_case(night) for night in track(labelled, "Measuring signs")])


def make_case(night: LabelledNight) -> Case:
    """Pulse beats are the ECG's with the timing noise of a pulse, for want of real ones asleep."""
    _, evidence, _ = stage.examine(night.recording, stage.Parameters())
    as_pulse = damage.as_pulse_beats(replace(night.recording, signals={}), damage.seeded(night))
    views = {
        ECG: replace(evidence, oxygen=None),
        PULSE: stage.examine(as_pulse, stage.Parameters())[1],
    }
    if evidence.oxygen:
        views |= {SPO2_AND_BEATS: evidence, SPO2: replace(evidence, heart=None)}
    return Case(night, views)


def fit_cases(cases: list[Case]) -> Fit:
    taught = [case for case in cases if case.night.database != NEVER_FITTED]
    people = sorted({case.night.person for case in taught})
    without = {
        person: _fit([case for case in taught if case.night.person != person])
        for person in track(people, "Leaving each person out")
    }
    fit = Fit(_fit(taught), without, cases)
    measured = {
        name: replace(regression, error=_error(fit, name))
        for name, regression in fit.model.regressions.items()
    }
    return replace(fit, model=replace(fit.model, regressions=measured))


def _fit(cases: Sequence[Case]) -> Model:
    known = [case.night for case in cases if np.isfinite(case.night.ahi)]
    minutes_per_h = np.array([60 * night.truth.mean() for night in known])
    slope = minutes_per_h @ [night.ahi for night in known] / (minutes_per_h @ minutes_per_h)
    regressions = {
        name: _regression(name, [case for case in cases if name in case.evidence])
        for name in _SIGNS
    }
    return Model(round(float(slope), 2), regressions)


def _regression(name: str, cases: Sequence[Case]) -> Regression:
    terms = [(sign, minutes) for sign, spans in _SIGNS[name].items() for minutes in spans]
    rows = np.hstack([[case.evidence[name].around(*term) for term in terms] for case in cases]).T
    truth, judged = np.hstack([case.night.truth for case in cases]), np.isfinite(rows).all(axis=1)
    rows, truth = rows[judged], truth[judged]
    quiet, spread = rows[~truth].mean(axis=0), rows.std(axis=0)
    weights = {False: 1.0, True: _APNEIC_WEIGHT[name]}
    fitted = LogisticRegression(C=1 / _PENALTY, solver="newton-cholesky", class_weight=weights)
    fitted.fit((rows - quiet) / spread, truth)
    numbers = np.round([quiet, fitted.coef_[0] / spread], _DIGITS).T.tolist()
    found = tuple(Term(*term, *pair) for term, pair in zip(terms, numbers, strict=True))
    return Regression(round(float(fitted.intercept_[0]), _DIGITS), found, _UNMEASURED)


def night_indices(fit: Fit, name: str, cases: Sequence[Case]) -> np.ndarray:
    """Rows of the estimate and its reference: the AHI, or else what the expert's minutes imply."""
    rows = []
    for case in cases:
        night, model = case.night, fit.model_for(case.night)
        apneic, judged = case.apneic(name, model)
        reference = night.ahi if np.isfinite(night.ahi) else estimated_index(night.truth, model)
        rows.append((estimated_index(apneic[judged], model), reference))
    return np.array(rows)


def _error(fit: Fit, name: str) -> Error:
    cases = [case for case in fit.cases if name in case.evidence]
    with_ahi = [case for case in cases if np.isfinite(case.night.ahi)]
    rows = night_indices(fit, name, with_ahi or cases)
    databases = " and ".join(sorted({case.night.database for case in with_ahi or cases}))
    what = "the laboratory's AHI" if with_ahi else "the index of the expert's apneic minutes"
    errors = np.abs(rows[:, 0] - rows[:, 1])
    same = np.mean([severity(estimate) == severity(reference) for estimate, reference in rows])
    usual = np.hypot(errors.mean(), 0 if with_ahi else _conversion_error(fit))
    figures = np.round([errors.mean(), np.quantile(errors, 0.9), 100 * same, usual], 1).tolist()
    return Error(len(rows), f"{what} in {databases}", *figures)


def _conversion_error(fit: Fit) -> float:
    """The mean error that an estimate would still have if every minute were right."""
    errors = [
        abs(estimated_index(case.night.truth, fit.model_for(case.night)) - case.night.ahi)
        for case in fit.cases
    ]
    return float(np.nanmean(errors))
