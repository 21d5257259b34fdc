"""The coordinator's errors: RFC 9457 problem documents, each with a stable code."""

from typing import Literal, NamedTuple

from cocfed_shared.documents.contract import Document
from cocfed_shared.errors import AccessDenied, ApiError, StudyFailed, StudyUnfinished

MEDIA_TYPE = "application/problem+json"

ProblemCode = Literal[
    "protocol_mismatch",
    "missing_token",
    "invalid_token",
    "token_expired",
    "token_revoked",
    "forbidden",
    "not_found",
    "study_not_found",
    "account_not_found",
    "result_not_found",
    "method_not_allowed",
    "name_taken",
    "last_admin",
    "conflicting_answer",
    "summary_missing",
    "study_mismatch",
    "study_closed",
    "too_few_sites",
    "study_unfinished",
    "study_failed",
    "study_cancelled",
    "analysis_failed",
    "body_too_large",
    "invalid_json",
    "invalid_input",
    "invalid_formula",
    "invalid_summary",
    "singular_covariance",
    "rate_limited",
    "queue_full",
    "internal_error",
    "unavailable",
]


class Kind(NamedTuple):
    """A code's HTTP status and title, and the error that a client raises for it."""

    status: int
    title: str
    error: type[ApiError] = ApiError


PROBLEMS: dict[ProblemCode, Kind] = {
    "protocol_mismatch": Kind(400, "The two sides speak different protocols"),
    "missing_token": Kind(401, "No token was sent", AccessDenied),
    "invalid_token": Kind(401, "The token is unknown", AccessDenied),
    "token_expired": Kind(401, "The token has expired", AccessDenied),
    "token_revoked": Kind(401, "The token was revoked", AccessDenied),
    "forbidden": Kind(403, "This role may not do that", AccessDenied),
    "not_found": Kind(404, "No such route"),
    "study_not_found": Kind(404, "No such study"),
    "account_not_found": Kind(404, "No such site or user"),
    "result_not_found": Kind(404, "No such result"),
    "method_not_allowed": Kind(405, "The route does not take this HTTP method"),
    "name_taken": Kind(409, "The name is in use"),
    "last_admin": Kind(409, "No admin would be left"),
    "conflicting_answer": Kind(409, "The site has already answered differently"),
    "summary_missing": Kind(409, "The summary has to come first"),
    "study_mismatch": Kind(409, "The file answers another study"),
    "study_closed": Kind(409, "The study no longer collects"),
    "too_few_sites": Kind(409, "Too few sites are complete"),
    "study_unfinished": Kind(409, "The study has no results yet", StudyUnfinished),
    "study_failed": Kind(409, "The study failed", StudyFailed),
    "study_cancelled": Kind(409, "The study was cancelled", StudyFailed),
    "analysis_failed": Kind(409, "The analysis failed"),
    "body_too_large": Kind(413, "The body is too large"),
    "invalid_json": Kind(422, "The body is not usable JSON"),
    "invalid_input": Kind(422, "A field is not valid"),
    "invalid_formula": Kind(422, "The formula is not valid"),
    "invalid_summary": Kind(422, "No fit could have produced these numbers"),
    "singular_covariance": Kind(422, "The test cannot invert a covariance"),
    "rate_limited": Kind(429, "Too many requests"),
    "queue_full": Kind(429, "Too many analyses are waiting"),
    "internal_error": Kind(500, "The coordinator met a fault of its own"),
    "unavailable": Kind(503, "The coordinator cannot use its database"),
}

ExclusionCode = Literal["no_answer", "incomplete"]
"""Why the coordinator leaves out a site that did not refuse."""


class Problem(Document):
    """`code` is for programs and `detail` for people. `field` names the input at fault."""

    type: str = "about:blank"
    title: str
    status: int
    code: str
    detail: str
    field: str | None = None
    request_id: str | None = None


def error_class(code: str) -> type[ApiError]:
    """The class that stands for a code, which may be from a later release."""
    return next((kind.error for known, kind in PROBLEMS.items() if known == code), ApiError)


def api_error(code: ProblemCode, detail: str) -> ApiError:
    """The error that stands for a problem, on either side of the wire."""
    kind = PROBLEMS[code]
    return kind.error(detail, kind.status, code)
