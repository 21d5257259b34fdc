"""A study's progress in words, for the web page and the terminal alike."""

from datetime import UTC, datetime

from cocfed_coordinator.report.text import listing
from cocfed_shared.documents.study import SiteProgress, Study
from cocfed_shared.text import counted

_ANSWERED = ("complete", "refused")
_UNITS = ((86_400, "day"), (3_600, "hour"), (60, "minute"))


def answered(study: Study) -> int:
    return sum(site.state in _ANSWERED for site in study.sites)


def progress_line(study: Study) -> str:
    line = f"{study.state.capitalize()}: {answered(study):,} of {len(study.sites):,} sites answered"
    if refused := sum(site.state == "refused" for site in study.sites):
        line += f" ({refused:,} refused)"
    awaited = [site.site for site in study.sites if site.state not in _ANSWERED]
    return f"{line}; waiting for {listing(awaited, 4)}" if study.state == "collecting" else line


def site_state(study: Study, site: SiteProgress) -> str:
    """The site's state or, while it has sent nothing, what its agent last said of itself."""
    if site.state in _ANSWERED:
        return site.state
    if study.state != "collecting":
        return "no answer" if site.state == "waiting" else "incomplete"
    if site.state == "waiting" and site.agent_state not in (None, "idle"):
        return f"waiting (agent {site.agent_state})".replace("-", " ")
    return site.state


def rounds_received(study: Study, site: SiteProgress) -> str:
    """Empty where none are due: the coordinator draws `gaussian` replicates itself."""
    if study.bootstrap == "gaussian" or (site.state in _ANSWERED and not site.rounds_received):
        return ""
    return f"{site.rounds_received} of {study.rounds}"


def ago(moment: datetime | None) -> str:
    if moment is None:
        return "never"
    seconds = (datetime.now(UTC) - moment).total_seconds()
    for length, unit in _UNITS:
        if seconds >= length:
            return f"{counted(int(seconds // length), unit)} ago"
    return "just now"


def when(moment: datetime | None) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC" if moment else ""
