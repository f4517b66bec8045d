"""An event's row of apnea.csv, told in sentences."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from beatwire.analysis.apnea.fuzzy import Rule, Sets, System, best_terms
from beatwire.analysis.apnea.rule_file import CHANNELS, KINDS, ORIGINS, THIRDS, RuleBase


def explain_event(event: Mapping[Any, Any], rules: RuleBase) -> list[str]:
    """Its verdict, its measurements with their linguistic labels, and the rules that fired."""
    lines = [f"Kind: {_memberships(event, KINDS)}."]
    if event["origin"] == "unknown":
        lines.append(
            "Origin unknown: no usable belt, effort too faint to judge, or no rule for it."
        )
    else:
        lines.append(f"Origin: {_memberships(event, ORIGINS)}.")
    inputs = rules.interval.inputs
    for channel in CHANNELS:
        reduction, length_s = event[f"{channel}_reduction_percent"], event[f"{channel}_duration_s"]
        if length_s > 0:
            lines.append(
                f"{channel.capitalize()} fell by {reduction:.0f} % "
                f"({_label(reduction, inputs['reduction'])}) "
                f"for {length_s:.0f} s ({_label(length_s, inputs['duration'])})."
            )
        elif length_s == 0:
            lines.append(f"{channel.capitalize()} did not fall.")
    lines.append(_desaturation(event))
    if not math.isnan(event["movement_start"]):
        lines.append(f"Belt movement by thirds: {_thirds(event, 'movement', '{:.0f} %', rules)}.")
    if not math.isnan(event["correlation_middle"]):
        lines.append(f"Their correlation: {_thirds(event, 'correlation', '{:+.2f}', rules)}.")
    if not math.isnan(surplus := event["surplus"]):
        label = _label(surplus, rules.origin.inputs["surplus"])
        lines.append(f"Surplus of effort over airflow: {surplus:+.0f} points ({label}).")
    if event["near_artifact"]:
        lines.append("An artifact lies in or near this event, and may have affected it.")
    for entry in filter(None, event["rules"].split("; ")):
        name, strength = entry.rsplit("=", 1)
        condition, _ = _find_rule(name, rules).text.split(" then ", 1)
        lines.append(f"Rule {name} fired at {strength}: {condition.removeprefix('if ')}.")
    return lines


def _words(name: str) -> str:
    return name.replace("_", " ")


def _label(value: float, sets: Sets) -> str:
    return _words(best_terms(np.array([value]), sets)[0])


def _memberships(event: Mapping[Any, Any], names: tuple[str, ...]) -> str:
    ranked = sorted(names, key=lambda name: -event[f"membership_{name}"])
    return ", ".join(
        f"{_words(name)} {event[f'membership_{name}']:.2f} ({_words(event[f'label_{name}'])})"
        for name in ranked
    )


def _desaturation(event: Mapping[Any, Any]) -> str:
    if math.isnan(event["fall_percent"]):
        return "No SpO2 was there to confirm it."
    if event["fall_percent"] == 0:
        return "No fall of SpO2 followed."
    return (
        f"SpO2 fell by {event['fall_percent']:.1f} % over {event['fall_duration_s']:.0f} s: "
        f"{_memberships(event, ('desaturation',))}."
    )


def _thirds(event: Mapping[Any, Any], feature: str, number: str, rules: RuleBase) -> str:
    names = [f"{feature}_{third}" for third in THIRDS]
    return ", ".join(
        f"{number.format(event[name])} ({_label(event[name], rules.origin.inputs[name])})"
        for name in names
    )


def _find_rule(name: str, rules: RuleBase) -> Rule:
    stage, own_name = name.split(".", 1)
    system: System = rules.interval if stage in CHANNELS else getattr(rules, stage)
    return next(rule for rule in system.rules if rule.name == own_name)
