"""The Mamdani engine against scikit-fuzzy, and the built-in rules at the AASM's thresholds."""

import numpy as np
import pytest
import skfuzzy

from beatwire.analysis.apnea.fuzzy import Condition, Rule, System, best_terms, membership
from beatwire.analysis.apnea.rule_file import load_rules

RULES = load_rules()
STAGES = ("desaturation", "interval", "event", "origin")
FAR = 1e4


def random_inputs(system, count):
    """Half of the values lie on a slope of some set, where engines can differ."""
    rng = np.random.default_rng(4)
    values = {}
    for name, sets in system.inputs.items():
        corners = np.unique([corner for one in sets.values() for corner in one])
        corners = corners[np.isfinite(corners)]
        values[name] = np.interp(
            rng.uniform(0, len(corners) - 1, count), np.arange(len(corners)), corners
        )
        values[name][rng.random(count) < 0.05] = np.nan
    return values


def their_truth(system, condition, value):
    if condition.term == "unknown" or np.isnan(value):
        degree = float(condition.term == "unknown" and np.isnan(value))
    else:
        corners = np.clip(system.inputs[condition.variable][condition.term], -FAR, FAR)
        degree = skfuzzy.trapmf(np.array([value]), corners)[0]
    return skfuzzy.fuzzy_not(degree) if condition.negated else degree


@pytest.mark.parametrize("stage", STAGES)
def test_every_stage_infers_what_scikit_fuzzy_does(stage):
    system = getattr(RULES, stage)
    values = random_inputs(system, 50)
    ours = system.infer(values)
    universe = np.linspace(-0.25, 1.25, 601)
    degrees = {name: skfuzzy.trapmf(universe, corners) for name, corners in system.degrees.items()}
    for case in range(50):
        shapes = {output: np.zeros(len(universe)) for output in system.outputs}
        for rule in system.rules:
            strength = min(
                their_truth(system, one, values[one.variable][case]) for one in rule.conditions
            )
            assert ours.strengths[rule.name][case] == pytest.approx(strength)
            for output, term in rule.conclusions.items():
                shapes[output] = np.fmax(shapes[output], np.fmin(strength, degrees[term]))
        for output, shape in shapes.items():
            theirs = skfuzzy.defuzz(universe, shape, "centroid") if shape.any() else 0
            assert ours.outputs[output][case] == pytest.approx(theirs, abs=0.005)


@pytest.mark.parametrize("stage", ["desaturation", "interval", "origin"])
def test_the_built_in_rules_leave_no_measured_case_undecided(stage):
    system = getattr(RULES, stage)
    values = {name: np.nan_to_num(row) for name, row in random_inputs(system, 20000).items()}
    assert np.max(list(system.infer(values).strengths.values()), axis=0).min() > 0


@pytest.mark.parametrize(
    ("duration_s", "reduction", "desaturation", "verdict"),
    [
        (10, 90, 0, "apnea"),
        (10, 90, np.nan, "apnea"),
        (9, 100, 1, "false_positive"),
        (10, 30, 1, "hypopnea"),
        (10, 80, 1, "hypopnea"),
        (30, 20, 1, "false_positive"),
        (30, 80, 0, "false_positive"),
        (30, 60, np.nan, "hypopnea"),
        (30, 40, np.nan, "false_positive"),
        (130, 100, 0, "false_positive"),
        (130, 100, 1, "apnea"),
    ],
)
def test_an_interval_is_judged_as_the_aasm_would(duration_s, reduction, desaturation, verdict):
    measured = {"duration": duration_s, "reduction": reduction, "desaturation": desaturation}
    inference = RULES.interval.infer({name: np.array([v], float) for name, v in measured.items()})
    assert max(inference.outputs, key=lambda kind: inference.outputs[kind][0]) == verdict


def test_an_output_that_no_rule_speaks_of_is_zero():
    rule = Rule("only", "", (Condition("x", "high"),), {"y": "big"})
    system = System({"x": {"high": (0, 1, 1, 1)}}, ("y", "z"), {"big": (0, 1, 1, 2)}, (rule,))
    outputs = system.infer({"x": np.array([0.0, 0.5, np.nan])}).outputs
    assert (outputs["y"].tolist(), outputs["z"].tolist()) == ([0, 1, 0], [0, 0, 0])


def test_open_ended_sets_and_labels():
    values = np.array([-1e9, -0.25, 1e9, np.nan])
    sets = RULES.desaturation.inputs["fall"]
    assert membership(values, sets["sufficient"]).tolist() == [0, 0.75, 1, 0]
    assert best_terms(values, sets) == ["shallow", "sufficient", "sufficient", "unknown"]
