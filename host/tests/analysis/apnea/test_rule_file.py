"""A user's own file of sets and rules."""

from importlib import resources
from pathlib import Path

import pytest

from analysis.apnea.nights import Event, night, verdicts
from beatwire.analysis.apnea.explain import explain_event
from beatwire.analysis.apnea.parameters import Parameters
from beatwire.analysis.apnea.rule_file import load_rules
from beatwire.analysis.apnea.scoring import score_apneas
from beatwire.errors import InputError

TEXT = (resources.files("beatwire.analysis.apnea") / "rules.toml").read_text(encoding="utf-8")
SHALLOW_FALL = "if fall is shallow then desaturation is ruled_out"


@pytest.fixture
def edited(tmp_path):
    def write(*changes):
        text = TEXT
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        path = tmp_path / "mine.toml"
        path.write_text(text, encoding="utf-8")
        return str(path)

    return write


def test_moved_sets_change_the_verdict_and_the_digest(edited):
    signals = night([Event(300, flow=0.25)])
    path = edited(("[45, 55, 80, 90]", "[45, 55, 60, 70]"), ("[80, 90, 100,", "[60, 70, 100,"))
    built_in, mine = score_apneas(signals), score_apneas(signals, Parameters(rules_file=path))
    assert verdicts(built_in) + verdicts(mine) == ["obstructive hypopnea", "obstructive apnea"]
    assert mine.summary["rules_digest"] != built_in.summary["rules_digest"]


def test_an_event_is_explained_in_the_users_own_words(edited):
    path = edited(("cessation =", "stillstand ="), ("total", "entire"))
    score = score_apneas(night([Event(300)]), Parameters(rules_file=path))
    lines = explain_event(score.events.iloc[0], score.rules)
    expected = (
        "Rule airflow.stillstand fired at 1.00: duration is scorable and reduction is entire."
    )
    assert expected in lines


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_any_editors_file_means_the_same(tmp_path, encoding, newline):
    path = tmp_path / "mine.toml"
    text = "# Geändert\n" + TEXT.replace(
        SHALLOW_FALL, "IF fall  is Shallow, THEN desaturation is ruled_out"
    )
    path.write_text(text, encoding=encoding, newline=newline)
    assert load_rules(path).digest == load_rules().digest


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "its version is 2"),
        ("version = 1", "version = ", "not TOML.*line 1"),
        ("[origin.rules]", "[origin.rule]", "has 'rule', which is none of inputs, rules"),
        ("[9, 10, 90, 120]", "[10, 9, 90, 120]", "duration.scorable .* rising numbers"),
        ("[9, 10, 90, 120]", "[9, 10, 90, inf]", "inf only in pairs"),
        ("[9, 10, 90, 120]", "[9, 10, nan]", "rising numbers"),
        ("[9, 10, 90, 120]", '"long"', "rising numbers"),
        ("[0.75, 1, 1.25]", "[1, 1, 1]", "needs some width"),
        ("abrupt = ", "unknown = ", "defines `unknown`"),
        ("abrupt = ", '"=1+1" = ', "letters, digits and _ only"),
        ("true_fall = ", '"a; b" = ', "letters, digits and _ only"),
        ("fall is shallow", "fall is tiny", "no set 'tiny'; it has shallow, sufficient"),
        ("fall is shallow", "pulse is shallow", "'pulse' is none of duration, fall"),
        ("fall is shallow", "fall is shallow or fall is unknown", "as `NAME is SET`"),
        (SHALLOW_FALL, "fall is shallow", 'must read "if INPUT'),
        (SHALLOW_FALL, "if fall is shallow then desaturation is not likely", "no `not` after"),
    ],
)
def test_a_mistake_is_named_in_one_line(edited, old, new, message):
    with pytest.raises(InputError, match=f"mine.toml.*{message}") as error:
        load_rules(edited((old, new)))
    assert "\n" not in str(error.value)


def test_a_missing_file_names_the_parameter(tmp_path):
    with pytest.raises(InputError, match=r"check apnea\.rules_file"):
        load_rules(tmp_path / "none.toml")


def test_the_released_rules_still_score_as_they_were_written():
    parameters = Parameters(rules_file=str(Path(__file__).parent / "samples" / "rules-v1.toml"))
    signals = night([Event(200), Event(500, flow=0.9, effort=(0.4, 0.4))])
    events = score_apneas(signals, parameters).events
    assert events["kind"].tolist() == ["apnea", "hypopnea"]
    assert "event.both_belts_fall" in events["rules"][1]
