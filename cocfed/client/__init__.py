"""The coordinator's REST routes, with typed results."""

from cocfed.client.accounts import Accounts
from cocfed.client.analyses import Analyses


class Client(Accounts, Analyses):
    """A connection to a coordinator, as an analyst or an admin.

    >>> with Client("https://cocfed.example.org", token) as client:  # doctest: +SKIP
    ...     client.wait(study_id)
    ...     client.partition(study_id).to_frame()

    Wherever a method takes a study, give its id or the `Study` itself.
    """
