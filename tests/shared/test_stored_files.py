"""Files that sites and admins may have kept from the first release. Never edit these."""

from cocfed_shared.documents.estimates import EstimateFile
from cocfed_shared.documents.messages import AnswerFile
from cocfed_shared.documents.study import Assignment

STUDY = """{"format": "cocfed-assignment/1", "id": "3f9a1c07be52", "site": "north", "name": "Age",
  "model": {"family": "linear", "formula": "y ~ 1", "levels": {}, "loss": null, "delta": null,
            "tau": null, "kernel": null},
  "dataset": null, "rounds": 2, "bootstrap": "nonparametric", "deadline": null}"""
ANSWER = """{"format": "cocfed-answer/1", "study": "3f9a1c07be52", "site": "north",
  "study_hash": "c93d0069b6788806fe9b8c8f44c3e1799d3dbe007fed8bff0301268028e2766b",
  "agent_version": "0.1.0",
  "answer": {
    "summary": {"terms": ["Intercept"], "n": 100, "theta": [1.5], "V": [[1.0]], "Q": [[4.0]]},
    "replicates": [{"first_round": 1, "thetas": [[1.4], [1.7]], "scheme": "nonparametric",
                    "redrawn": 0}]}}"""
ESTIMATE = """{"format": "cocfed-estimate/1", "site": "south", "n": 100, "terms": ["Intercept"],
  "estimate": [1.5], "covariance": [[0.25]]}"""


def test_an_exported_answer_opens_whole_and_still_matches_its_study():
    study, file = Assignment.model_validate_json(STUDY), AnswerFile.model_validate_json(ANSWER)
    assert file.study_hash == study.digest()
    assert file.answer.summary.checked(file.site, study.model.terms).standard_error == [0.2]
    assert file.answer.replicates[0].thetas == [[1.4], [1.7]]


def test_an_estimate_file_opens_whole():
    summary = EstimateFile.model_validate_json(ESTIMATE).summary()
    assert (summary.site, summary.n, *summary.theta) == ("south", 100, 1.5)
    assert summary.standard_error.round(12) == [0.5]
