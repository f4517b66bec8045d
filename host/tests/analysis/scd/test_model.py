"""Scoring with a model, its file, and training that keeps people apart."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from beatwire import InputError, score_scd, train_scd
from beatwire.analysis.scd.features import FEATURES
from beatwire.analysis.scd.model import SHIPPED, load_model, save_model
from beatwire.analysis.scd.training import held_out_scores, summarise
from beatwire.synthetic.heartbeat import fibrillation_beats, sinus_beats

SAMPLE = Path(__file__).parents[2] / "samples" / "scd-model-v1.json"


def test_windows_that_cannot_be_judged_have_no_score():
    sinus_s = sinus_beats(360)
    beats_s = np.concatenate((sinus_s[abs(sinus_s - 180) > 10], 361 + fibrillation_beats(125)))
    windows = score_scd(beats_s)
    assert windows["status"][[0, 1, 3]].tolist() == ["ok", "gap", "irregular"]
    assert (windows["score"].notna() == (windows["status"] == "ok")).all()


def test_the_shipped_model_says_what_it_is_beside_its_controls():
    model = load_model()
    text = " ".join(model.describe())
    assert "resemblance" in text
    assert all(f"{name}: {share:.0f} %" in text for name, share in model.record.controls.items())


def test_a_model_of_version_1_opens_and_is_written_back_unchanged(tmp_path):
    save_model(load_model(SAMPLE), tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(SAMPLE.read_text())


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"version": 2}, "version 2"), ({"format": "x"}, "not a model"), ({"weights": {}}, "damaged")],
)
def test_a_wrong_model_file_is_refused(tmp_path, change, cause):
    path = tmp_path / "model.json"
    path.write_text(json.dumps(json.loads(SHIPPED.read_text()) | change))
    with pytest.raises(InputError, match=cause):
        load_model(path)


@pytest.mark.parametrize(("separation", "lowest", "highest"), [(0, 0, 70), (4, 90, 100)])
def test_knowing_a_person_earns_nothing(separation, lowest, highest):
    """Each person's windows are all alike, so a split by window would score 100 % on both."""
    random, person = np.random.default_rng(1), np.repeat(np.arange(16), 5)
    values = random.normal(size=(16, len(FEATURES)))[person] + random.normal(0, 0.01, (80, 1))
    values[:, :4] += separation * (person[:, None] % 2)
    cohort = pd.DataFrame(values, columns=FEATURES).assign(
        person=person.astype(str), group=np.where(person % 2, "case", "healthy")
    )
    assert lowest <= summarise(cohort, held_out_scores(cohort)).accuracy <= highest


def test_training_on_a_cohort_of_ones_own(tmp_path):
    rows = ["input,person,group"]
    for person in range(8):
        rr_s = np.diff(sinus_beats(300, seed=person))
        rr_s = rr_s.mean() + (rr_s - rr_s.mean()) * (0.2 if person % 2 else 1)
        pd.DataFrame({"rr_s": rr_s}).to_csv(tmp_path / f"{person}.csv", index=False)
        rows.append(f"{person}.csv,p{person},{'case' if person % 2 else 'healthy'}")
    (tmp_path / "cohort.csv").write_text("\n".join(rows))
    trained = train_scd(tmp_path / "model.json", cohort=tmp_path / "cohort.csv")
    assert load_model(tmp_path / "model.json") == trained
    assert trained.record.accuracy > 90
    assert (score_scd(sinus_beats(300, seed=99), model=trained)["score"] < 0.5).all()
