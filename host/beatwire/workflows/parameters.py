"""Parameters of the board and of the stages, from a TOML file and from flags.

They travel as `{topic: {name: value}}` and hold only what differs from the defaults.
"""

import dataclasses
import difflib
import importlib
import numbers
import os
import pkgutil
import typing
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType, NoneType
from typing import Any, cast

import beatwire.spec
from beatwire.errors import InputError
from beatwire.toml_file import WINDOWS_PATH_FIX, read_toml

Overrides = Mapping[str, Mapping[str, Any]]

FILE_VERSION = 1
_LARGEST_NUMBER = 1e300
_TYPE_NAMES = {
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    str: "text",
    NoneType: "none",
}
_WORDS = {"true": True, "yes": True, "false": False, "no": False, "none": None}


def load_parameters(
    path: str | Path | None = None, assignments: Iterable[str] = ()
) -> dict[str, dict[str, Any]]:
    """Checked parameters from a TOML file and from `TOPIC.NAME=VALUE` flags, which win over it."""
    overrides = _read_file(Path(path)) if path is not None else {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        topic, dot, name = key.partition(".")
        if not (equals and dot):
            raise InputError(f"--set {assignment!r}: write it as TOPIC.NAME=VALUE")
        topic, name = _resolve(topic, name)
        overrides.setdefault(topic, {})[name] = text
    return check_parameters(overrides)


def check_parameters(overrides: Overrides | None) -> dict[str, dict[str, Any]]:
    """`overrides` with each value in its parameter's type, or an InputError that names the fix."""
    checked: dict[str, dict[str, Any]] = {}
    for given_topic, values in (overrides or {}).items():
        if not isinstance(values, Mapping):
            raise InputError(f"parameters go by topic: write {{{given_topic!r}: {{NAME: VALUE}}}}")
        for given_name, value in values.items():
            topic, name = _resolve(given_topic, given_name)
            checked.setdefault(topic, {})[name] = _convert(topic, name, value)
    for topic, values in checked.items():
        if topic not in _board_specs():
            stage_parameters(topic, checked)
        else:
            _check_limits(topic, values)
    return checked


def board_parameters(overrides: Overrides | None) -> dict[str, dict[str, Any]]:
    """The part of the parameters that goes to the board."""
    return {
        topic: values
        for topic, values in check_parameters(overrides).items()
        if topic in _board_specs()
    }


def effective_parameters(overrides: Overrides | None = None) -> dict[str, dict[str, Any]]:
    """Every parameter of every topic, with its default wherever `overrides` is silent."""
    checked = check_parameters(overrides)
    return {topic: _defaults(topic) | checked.get(topic, {}) for topic in _topics()}


def names_a_file(value: Any) -> typing.TypeGuard[str]:
    """Whether a parameter's value is the path of a file, such as a model or a set of rules."""
    return isinstance(value, str) and os.path.isfile(os.path.expanduser(value))


def stage_parameters(stage: str, checked: Overrides) -> Any:
    """The stage's own `Parameters`."""
    shared = {name: checked.get(name, {}) for name in _fields(stage) if name in _board_specs()}
    try:
        return _stage_classes()[stage](**checked.get(stage, {}), **shared)
    except InputError as error:
        if str(error).startswith(stage):
            raise
        raise InputError(f"parameters of {stage}: {error}") from None


def stage_topics() -> list[str]:
    """The topics that `analyze` reads: those of the board that a stage shares, and the stages'."""
    shared = {name for stage in _stage_classes() for name in _fields(stage)}
    return [topic for topic in _topics() if topic in shared or topic not in _board_specs()]


def _stage_classes() -> dict[str, Any]:
    """Imported on demand, so that commands which only talk to a board start quickly."""
    from beatwire.workflows.stages import STAGES

    return {name: stage.method.Parameters for name, stage in STAGES.items()}


def _fields(stage: str) -> list[str]:
    return [field.name for field in dataclasses.fields(_stage_classes()[stage])]


@cache
def _board_specs() -> dict[str, ModuleType]:
    names = (module.name for module in pkgutil.iter_modules(beatwire.spec.__path__))
    specs = {name: importlib.import_module(f"beatwire.spec.{name}") for name in names}
    return {name: spec for name, spec in specs.items() if hasattr(spec, "DEFAULTS")}


def _topics() -> list[str]:
    return [*_board_specs(), *(stage for stage in _stage_classes() if _defaults(stage))]


def _defaults(topic: str) -> dict[str, Any]:
    if topic in _board_specs():
        return dict(_board_specs()[topic].DEFAULTS)
    values = dataclasses.asdict(_stage_classes()[topic]())
    return {name: value for name, value in values.items() if name not in _board_specs()}


def _resolve(given_topic: str, given_name: str) -> tuple[str, str]:
    """The topic and name as the code spells them."""
    topic, name = (
        str(word).strip().lower().replace("-", "_") for word in (given_topic, given_name)
    )
    if topic not in _board_specs() and topic not in _topics():
        raise InputError(f"unknown parameter topic {given_topic!r}: {_advice(topic, _topics())}")
    known = list(_defaults(topic))
    if name not in known:
        homes = [f"{other}.{name}" for other in _topics() if name in _defaults(other)]
        advice = f"did you mean {' or '.join(homes)}?" if homes else _advice(name, known)
        raise InputError(f"{topic} has no parameter {given_name!r}: {advice}")
    return topic, name


def _advice(word: str, known: list[str]) -> str:
    close = difflib.get_close_matches(word, known, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(known) or 'nothing'}"


def _allowed_types(topic: str, name: str) -> tuple[type, ...]:
    if topic in _board_specs():
        return (type(_defaults(topic)[name]),)
    hint = typing.get_type_hints(_stage_classes()[topic])[name]
    if typing.get_origin(hint) is typing.Literal:
        return tuple({type(choice) for choice in typing.get_args(hint)})
    return typing.get_args(hint) or (hint,)


def _convert(topic: str, name: str, given: Any) -> Any:
    """Flags are always text, so text is read as whatever the parameter takes."""
    allowed = _allowed_types(topic, name)
    value = str(given) if isinstance(given, Path) else given
    if isinstance(value, str):
        word = value.strip().lower()
        if word in _WORDS and type(_WORDS[word]) in allowed:
            return _WORDS[word]
        if str in allowed:
            return value.strip()
        with suppress(ValueError):
            value = int(word) if word.lstrip("+-").isdigit() else float(word)
    if value is None or isinstance(value, bool):
        if type(value) in allowed:
            return value
    elif _is_number(value):
        if int in allowed and float(value).is_integer():
            return int(value)
        if float in allowed:
            return float(value)
    wanted = " or ".join(_TYPE_NAMES[kind] for kind in allowed)
    hint = " (use a decimal point)" if isinstance(given, str) and "," in given else ""
    raise InputError(f"{topic}.{name} must be {wanted}, not {given!r:.40}{hint}")


def _is_number(value: Any) -> bool:
    """NumPy's scalars count; NaN, infinity and integers too long for a float do not."""
    return isinstance(value, numbers.Real) and bool(abs(cast(float, value)) < _LARGEST_NUMBER)


def _check_limits(topic: str, values: Mapping[str, float]) -> None:
    spec = _board_specs()[topic]
    for name, value in values.items():
        lowest, highest = spec.LIMITS[name]
        if not lowest <= value <= highest:
            raise InputError(
                f"{topic}.{name} is {value:g}: give a value from {lowest:g} to {highest:g} "
                f"(the default is {spec.DEFAULTS[name]:g})"
            )


def _read_file(path: Path) -> dict[str, dict[str, Any]]:
    document = read_toml(path, "parameter file", "--parameters")
    version = document.pop("version", FILE_VERSION)
    if version not in (FILE_VERSION, str(FILE_VERSION)):
        raise InputError(
            f"{path} has version {version!r}, and this Beatwire reads version {FILE_VERSION}: "
            "upgrade Beatwire or correct the line"
        )
    overrides: dict[str, dict[str, Any]] = {}
    try:
        for given_topic, values in document.items():
            if not isinstance(values, dict):
                homes = [topic for topic in _topics() if given_topic in _defaults(topic)]
                raise InputError(f"put {given_topic} below a [{(homes or ['TOPIC'])[0]}] line")
            for given_name, value in values.items():
                topic, name = _resolve(given_topic, given_name)
                if name in overrides.get(topic, {}):
                    raise InputError(f"{topic}.{name} is set twice: remove one of the lines")
                if isinstance(value, str):
                    value = _checked_text(f"{topic}.{name}", value, path.parent)
                overrides.setdefault(topic, {})[name] = _convert(topic, name, value)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return overrides


def _checked_text(key: str, text: str, folder: Path) -> str:
    """A file that the text names is looked for beside the parameter file first."""
    if any(character < " " for character in text):
        raise InputError(f"{key} reads as {text!r}: {WINDOWS_PATH_FIX}")
    return str(folder / text) if names_a_file(str(folder / text)) else text
