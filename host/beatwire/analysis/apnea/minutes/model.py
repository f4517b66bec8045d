"""The logistic regressions that turn a minute's signs into a probability, and their file."""

import json
from dataclasses import asdict, dataclass
from functools import cache
from importlib import resources

import numpy as np

from beatwire.analysis.apnea.minutes.evidence import Evidence
from beatwire.arrays import Floats
from beatwire.errors import InputError

_HEADER = {"format": "beatwire-apnea-minutes", "version": 1}
FILE_NAME = "model.json"


@dataclass(frozen=True)
class Term:
    """A sign, averaged over `minutes`. `quiet` is its mean in minutes without apnea."""

    sign: str
    minutes: int
    quiet: float
    weight: float


@dataclass(frozen=True)
class Error:
    """How far the night's estimate was off, in events an hour, on people left out of the fit.

    Where the `reference` is an expert's minutes and no AHI, `usual_per_h` adds to `mean_per_h`,
    in quadrature, the error of turning such minutes into an AHI.
    """

    nights: int
    reference: str
    mean_per_h: float
    nine_in_ten_per_h: float
    same_class_percent: float
    usual_per_h: float


@dataclass(frozen=True)
class Regression:
    """`quiet_log_odds` are those of a minute in which every term is at its quiet value."""

    quiet_log_odds: float
    terms: tuple[Term, ...]
    error: Error

    def contributions(self, evidence: Evidence) -> dict[str, Floats]:
        """What each sign adds to each minute's log odds."""
        parts: dict[str, Floats] = {}
        for term in self.terms:
            part = term.weight * (evidence.around(term.sign, term.minutes) - term.quiet)
            parts[term.sign] = parts.get(term.sign, 0.0) + part
        return parts

    def log_odds(self, evidence: Evidence) -> Floats:
        return self.quiet_log_odds + np.sum(list(self.contributions(evidence).values()), axis=0)


@dataclass(frozen=True)
class Model:
    """A regression for each choice of channels, and the events that an apneic minute stands for."""

    events_per_minute: float
    regressions: dict[str, Regression]

    def to_json(self) -> str:
        return json.dumps(_HEADER | asdict(self), indent=1) + "\n"


def parse_model(text: str) -> Model:
    document = json.loads(text)
    if (found := {key: document.get(key) for key in _HEADER}) != _HEADER:
        raise InputError(f"the apnea model is {found}, and this Beatwire reads {_HEADER}")
    regressions = {
        name: Regression(
            one["quiet_log_odds"],
            tuple(Term(**term) for term in one["terms"]),
            Error(**one["error"]),
        )
        for name, one in document["regressions"].items()
    }
    return Model(document["events_per_minute"], regressions)


@cache
def shipped_model() -> Model:
    return parse_model((resources.files(__package__) / FILE_NAME).read_text(encoding="utf-8"))
