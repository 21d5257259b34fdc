"""Four hospitals' files as the UCI archive has them: no header, `?` for missing, `1.0` for 1."""

import json

import pandas as pd
import pytest
import statsmodels.formula.api as smf

from tests.support.coordinator import ok
from tests.support.hospital import Hospital

SITES = ["cleveland", "hungarian", "switzerland", "va"]
COLUMNS = "age sex cp trestbps chol fbs restecg thalach exang oldpeak slope ca thal num"
SETTINGS = f"columns = {json.dumps(COLUMNS.split())}\nmissing_by_column.chol = [0]"


@pytest.fixture
def run_study(public_data, coordinator, tmp_path):
    """Each hospital's agent answers, from its own site.toml and its original file."""

    def run(formula, **levels):
        model = {"family": "logistic", "formula": formula, "levels": levels}
        study = coordinator.launch(SITES, model=model)
        for site in SITES:
            hospital = Hospital(tmp_path / site, coordinator.url, coordinator.tokens[site])
            hospital.data.write_bytes((public_data / f"heart/processed.{site}.data").read_bytes())
            hospital.configure(dataset=SETTINGS)
            hospital.run_once(auto_approve=True)
        assert coordinator.wait(study)["state"] == "complete"
        partition = ok(coordinator.admin.get(f"/studies/{study}/partition"))
        refusals = {site["site"]: site["code"] for site in partition["excluded"]}
        return ok(coordinator.admin.get(f"/studies/{study}/summaries")), refusals

    return run


def test_all_four_give_the_fit_of_the_joined_and_named_table(run_study, public_data):
    summaries, refusals = run_study("(num >= 1) ~ exang + age + thalach", exang=[0, 1])
    assert ([summary["site"] for summary in summaries], refusals) == (SITES, {})
    joined = pd.read_csv(public_data / "heart.csv")
    for summary in summaries:
        rows = joined[joined.hospital == summary["site"]]
        expected = smf.logit("disease ~ exang + age + thalach", rows).fit(disp=False)
        assert summary["n"] == expected.nobs
        assert summary["theta"] == pytest.approx(expected.params.tolist(), rel=1e-6)


@pytest.mark.parametrize(("term", "code"), [("sex", "separation"), ("chol", "too_few_rows")])
def test_the_study_goes_on_without_the_swiss_hospital(run_study, term, code):
    """All its women have the disease, and it wrote 0 for every cholesterol."""
    summaries, refusals = run_study(f"(num >= 1) ~ age + {term}")
    assert (len(summaries), refusals) == (3, {"switzerland": code})
