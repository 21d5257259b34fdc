"""The error tree. Everything that cocfed raises on purpose derives from `Error`."""


class Error(Exception):
    """The base of every cocfed error. `code` is stable; the message is for people."""

    code: str = "error"


class InvalidInput(Error, ValueError):
    """An argument, file or setting that cannot be used. `field` names it, where one does."""

    code = "invalid_input"

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class FormulaError(InvalidInput):
    """A formula outside the grammar. The message points at the place."""

    code = "invalid_formula"


class SummaryError(InvalidInput):
    """A summary or replicate that no fit could have produced."""

    code = "invalid_summary"


class SingularCovariance(InvalidInput):
    """A test has to invert a site's covariance, and cannot."""

    code = "singular_covariance"


class Unreachable(Error):
    """The coordinator did not answer."""

    code = "unreachable"


class ApiError(Error):
    """The coordinator answered with a problem document."""

    def __init__(self, message: str, status: int = 0, code: str = "error") -> None:
        super().__init__(message)
        self.status = status
        self.code = code


class AccessDenied(ApiError):
    """The token is missing, wrong, expired or revoked, or its role may not do this."""


class StudyUnfinished(ApiError):
    """The study has no results yet."""


class StudyFailed(ApiError):
    """The study failed or was cancelled, and will never have results."""
