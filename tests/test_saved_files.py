import json
from pathlib import Path

import pytest
from qiskit.primitives import StatevectorSampler

from qbell import BellInequality, BellPlan, BellResult, QbellError, analyze, read_survey, run_plan

SAVED = Path(__file__).parent / "saved"


def saved(name):
    return json.loads((SAVED / name).read_text())


def test_a_result_of_version_1():
    result, document = BellResult.load(SAVED / "result_v1.json"), saved("result_v1.json")
    assert (result.inequality, dict(result.counts)) == (BellInequality.chsh(), document["counts"])
    assert result.value == document["value"] == analyze(result.counts, result.inequality).value


def test_a_plan_a_checkpoint_and_a_manifest_of_version_1(tmp_path):
    plan, counts = BellPlan.load(SAVED / "plan_v1.json"), saved("checkpoint_v1.json")["counts"]
    assert analyze(run_plan(plan, sampler=StatevectorSampler()), plan).violated
    (tmp_path / "run.json").write_bytes((SAVED / "checkpoint_v1.json").read_bytes())
    assert (
        dict(run_plan(plan, sampler=StatevectorSampler(), checkpoint=tmp_path / "run.json"))
        == counts
    )
    listed = analyze(list(counts.values()), manifest=SAVED / "manifest_v1.json")
    assert listed.value == analyze(SAVED / "checkpoint_v1.json").value > 1


@pytest.mark.parametrize("name", ["survey_v1.csv", "survey_v1.jsonl"])
def test_a_survey_of_version_1(name):
    (row,) = read_survey(SAVED / name)
    assert (row["hex"], row["max_violation"]) == ("0x8", pytest.approx(2**0.5))


def test_a_later_version_asks_for_an_upgrade(tmp_path):
    (tmp_path / "r.json").write_text(json.dumps(saved("result_v1.json") | {"format_version": 99}))
    with pytest.raises(QbellError, match="upgrade"):
        BellResult.load(tmp_path / "r.json")
