"""Why a site takes no part in a study: a code and a fixed sentence, and nothing from its data."""

from typing import Literal

from cocfed_shared.errors import Error

RefusalCode = Literal[
    "missing_column",
    "undeclared_level",
    "absent_level",
    "invalid_value",
    "unreadable_data",
    "unknown_dataset",
    "too_few_rows",
    "small_cell",
    "collinear",
    "separation",
    "no_convergence",
    "constant_outcome",
    "degenerate",
    "column_not_allowed",
    "family_not_allowed",
    "too_many_rounds",
    "round_budget",
    "too_large",
    "unsupported_study",
    "rejected",
    "site_error",
]

SENTENCES: dict[RefusalCode, str] = {
    "missing_column": "The site's data lack a column of the model",
    "undeclared_level": "A factor holds a level that the study does not declare",
    "absent_level": "A declared level does not occur at the site",
    "invalid_value": "A column holds a value that the model cannot use",
    "unreadable_data": "The site could not read its data",
    "unknown_dataset": "The site has no data set of that name",
    "too_few_rows": "The site has too few rows for this model",
    "small_cell": "A category has too few rows for the site's policy",
    "collinear": "The model's terms are collinear at the site",
    "separation": "The model separates the outcome at the site, so no estimate exists",
    "no_convergence": "The fit did not converge at the site",
    "constant_outcome": "The outcome does not vary at the site",
    "degenerate": "The estimate's variance cannot be estimated at the site",
    "column_not_allowed": "The site's policy does not allow a column of the model",
    "family_not_allowed": "The site's policy does not allow this family of model",
    "too_many_rounds": "The study asks for more rounds than the site's policy allows",
    "round_budget": "The study would pass the site's cap on rounds for this data set",
    "too_large": "The study or the data are past one of the agent's limits",
    "unsupported_study": "The site's agent does not understand this study",
    "rejected": "The site declined the study",
    "site_error": "The site's agent met an error; its own log has the detail",
}


def sentence(code: RefusalCode, subject: str | None = None) -> str:
    """The fixed sentence of a refusal, naming at most one column or term of the study."""
    return f"{SENTENCES[code]} (`{subject}`)." if subject else f"{SENTENCES[code]}."


class Refusal(Error):
    """The data cannot, or may not, answer this study.

    Only `code` and `subject`, a column or term as the study spells it, may leave the site.
    `detail` can hold values, rows and counts; it is the message that people at the site see.
    """

    code: RefusalCode

    def __init__(self, code: RefusalCode, subject: str | None = None, detail: str = "") -> None:
        super().__init__(code, subject, detail)
        self.code = code
        self.subject = subject
        self.detail = detail

    def __str__(self) -> str:
        return self.detail or sentence(self.code, self.subject)
