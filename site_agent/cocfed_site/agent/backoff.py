"""When to try again. The agent keeps one of these for contact, and one for each answer."""

import random
import time
from dataclasses import dataclass

_FIRST_SECONDS = 0.5
_LONGEST_SECONDS = 60.0
_LONGEST_RETRY_AFTER = 3_600.0


@dataclass
class Backoff:
    """Doubling delays, jittered so that sites do not all return at once after an outage."""

    failures: int = 0
    due: float = 0.0

    @property
    def remaining(self) -> float:
        return max(0.0, self.due - time.monotonic())

    def fail(self, retry_after: float | None = None) -> float:
        """Count a failure, and return the seconds until the next try."""
        ceiling = min(_LONGEST_SECONDS, _FIRST_SECONDS * 2.0 ** min(self.failures, 20))
        delay = min(retry_after or 0.0, _LONGEST_RETRY_AFTER) + ceiling * random.uniform(0.5, 1)
        self.failures += 1
        self.due = time.monotonic() + delay
        return delay
