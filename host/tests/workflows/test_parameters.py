from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from beatwire.errors import InputError
from beatwire.workflows import parameters
from beatwire.workflows.parameters import (
    board_parameters,
    check_parameters,
    effective_parameters,
    load_parameters,
)

SAMPLE = """\
# Paramètres de l'étude
version = 1

[rhythm]
pause_s = 2.5

[apnea]
members = 20
"""
SAMPLE_VALUES = {"rhythm": {"pause_s": 2.5}, "apnea": {"members": 20}}


@dataclass(frozen=True)
class StageParameters:
    members: int = 100
    threshold: float | None = 0.5
    rules_file: str | None = None
    strict: bool = False

    def __post_init__(self):
        if self.members < 1:
            raise InputError("members must be at least 1")


@pytest.fixture
def topics(monkeypatch):
    """Topics with one parameter of each type, so that tuning a real default breaks no test."""
    rhythm = SimpleNamespace(DEFAULTS={"pause_s": 3.0}, LIMITS={"pause_s": (1.0, 10.0)})
    monkeypatch.setattr(parameters, "_board_specs", lambda: {"rhythm": rhythm})
    monkeypatch.setattr(parameters, "_stage_classes", lambda: {"apnea": StageParameters})


@pytest.mark.usefixtures("topics")
class TestFiles:
    @pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    @pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
    def test_however_it_was_saved(self, tmp_path, encoding, line_end):
        (tmp_path / "p.toml").write_bytes(SAMPLE.replace("\n", line_end).encode(encoding))
        assert load_parameters(tmp_path / "p.toml") == SAMPLE_VALUES

    def test_flags_win_over_the_file(self, tmp_path):
        (tmp_path / "p.toml").write_text(SAMPLE, encoding="utf-8")
        loaded = load_parameters(tmp_path / "p.toml", ["Rhythm.Pause-S = 4"])
        assert loaded == SAMPLE_VALUES | {"rhythm": {"pause_s": 4.0}}

    def test_a_file_it_names_is_found_beside_it(self, tmp_path):
        (tmp_path / "rules.toml").touch()
        (tmp_path / "p.toml").write_text("apnea.rules_file = 'rules.toml'")
        loaded = load_parameters(tmp_path / "p.toml")
        assert loaded["apnea"]["rules_file"] == str(tmp_path / "rules.toml")

    @pytest.mark.parametrize(
        ("content", "advice"),
        [
            (b"version = 2", "reads version 1"),
            (b"pause_s = 2", r"below a \[rhythm\] line"),
            (b"[rhythm]\npause_s = 2,5", "line 2.*decimal point"),
            (b'[apnea]\nrules_file = "C:\\Users\\x"', "single quotes"),
            (b'[apnea]\nrules_file = "C:\\temp\\rules.toml"', "single quotes"),
            (b"[apnea]\nrules_file = 'r\xe8gles'", "save it as UTF-8"),
            (b"[rhythm]\npause_s = true", "must be a number"),
            (b"[rhythm]\npause_s = [2]", "must be a number"),
            (b"[rhythm]\npause_s = 2\nPAUSE_S = 3", "set twice"),
            (b"[rhythm]\npause_s = 1" + b"0" * 400, "must be a number"),
            (b"\x89PNG\r\n\x1a\n\0\0", "is not TOML"),
            (b"a = " + b"[" * 5000, "nested too deeply"),
        ],
    )
    def test_a_bad_one_gets_one_line_with_the_fix(self, tmp_path, content, advice):
        (tmp_path / "p.toml").write_bytes(content)
        with pytest.raises(InputError, match=f"p.toml.*{advice}") as caught:
            load_parameters(tmp_path / "p.toml")
        assert "\n" not in str(caught.value)

    def test_a_missing_one(self, tmp_path):
        with pytest.raises(InputError, match="cannot read the parameter file"):
            load_parameters(tmp_path / "absent.toml")


@pytest.mark.usefixtures("topics")
class TestFlags:
    @pytest.mark.parametrize(
        ("name", "text", "value"),
        [
            ("members", "1e2", 100),
            ("threshold", "1", 1.0),
            ("threshold", "None", None),
            ("rules_file", "007", "007"),
            ("rules_file", "a=b.toml", "a=b.toml"),
            ("strict", "TRUE", True),
        ],
    )
    def test_text_takes_the_parameters_type(self, name, text, value):
        loaded = load_parameters(None, [f"apnea.{name}={text}"])["apnea"][name]
        assert (loaded, type(loaded)) == (value, type(value))

    @pytest.mark.parametrize(
        ("flag", "advice"),
        [
            ("pause_s=2", "TOPIC.NAME=VALUE"),
            ("rythm.pause_s=2", "did you mean rhythm"),
            ("rhythm.pause=2", "did you mean pause_s"),
            ("rhythm.members=2", "did you mean apnea.members"),
            ("rhythm.xyz=2", "choose from pause_s"),
            ("rhythm.pause_s=60", r"from 1 to 10 \(the default is 3\)"),
            ("rhythm.pause_s=nan", "must be a number"),
            ("rhythm.pause_s=2,5", "decimal point"),
            ("apnea.members=2.5", "whole number"),
            ("apnea.members=0", "apnea: members must be at least 1"),
        ],
    )
    def test_a_bad_one_names_the_fix(self, flag, advice):
        with pytest.raises(InputError, match=advice):
            load_parameters(None, [flag])

    def test_the_board_gets_only_its_own_topics(self):
        given = {"rhythm": {"pause_s": np.int64(2)}, "apnea": {"strict": True}}
        assert board_parameters(given) == {"rhythm": {"pause_s": 2.0}}


def test_every_real_default_passes_its_own_checks_as_a_flag():
    defaults = effective_parameters()
    flags = [
        f"{t}.{name}={value}" for t, values in defaults.items() for name, value in values.items()
    ]
    assert len(flags) > 10
    assert effective_parameters(load_parameters(None, flags)) == defaults
    assert check_parameters(None) == {}


def test_the_manuals_example_file_loads(tmp_path):
    manual = (Path(__file__).parents[3] / "docs/analysing.md").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(manual.split("```toml")[1].split("```")[0])
    assert load_parameters(tmp_path / "study.toml")["rhythm"] == {"tachycardia_bpm": 110}
