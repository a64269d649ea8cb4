"""Which of direct sampling's two searches a run takes. Nothing else decides that."""

from mpsengine.core.errors import InputError
from mpsengine.core.messages import Message, advice, named
from mpsengine.core.method import Settings
from mpsengine.simulation.steering.proportions import pull_of
from mpsengine.simulation.steering.targets import StatedTargets
from mpsengine.site.domain.domain import Domain

FIRST_MATCH, RANKED = "first-match", "ranked"


def chosen_search(settings: Settings, domain: Domain | None) -> str:
    """Give the stated search; or else the papers', unless a setting or the site needs the ranked one.

    With no domain, the settings alone decide.
    """
    if settings["search"] is not None:
        return str(settings["search"])
    return RANKED if _needs_of_ranking(settings, domain) else FIRST_MATCH


def check_search(settings: Settings, domain: Domain) -> None:
    """Refuse the papers' search where it would have to leave out a setting or a part of the site."""
    if settings["search"] != FIRST_MATCH:
        return
    needs = _needs_of_ranking(settings, domain)
    if not needs:
        return
    message = "The first-match search cannot serve " + needs[0]
    for need in needs[1:]:
        message += ", nor " + need
    raise InputError(message + "." + advice("Set {} to ranked, or do without.", "search", python="search"))


def _needs_of_ranking(settings: Settings, domain: Domain | None) -> list[str]:
    """Name all that only the ranked search can serve. A setting that is still None asks for nothing."""
    needs: list[str] = []
    if (settings["multigrids"] or 1) > 1:
        needs.append(named("multigrids") + " above 1")
    for name in ("lag_power", "pool"):
        if settings[name]:
            needs.append(named(name) + " above 0")
    if settings["rim"] == "use":
        needs.append(named("rim") + " set to use")
    if settings["distance"] == "relative":
        needs.append(named("distance") + " set to relative")
    if settings["variable_thresholds"] is not None:
        needs.append(named("variable_thresholds"))
    targets = StatedTargets.of(settings)
    if pull_of(targets):
        needs.append(_cause_of_pull(targets))
    if domain is not None:
        needs += _needs_of_site(domain)
    return needs


def _cause_of_pull(targets: StatedTargets) -> Message:
    if targets.servosystem:
        return named("servosystem") + " above 0"
    if targets.proportions is not None:
        return named("proportions")
    if targets.trend != "none":
        return named("trend") + f" set to {targets.trend}"
    return named("proportions_from") + f" set to {targets.proportions_from}"


def _needs_of_site(domain: Domain) -> list[str]:
    demands = domain.demands
    needs = []
    if demands.shares is not None:  # These have bounds of their own, wherever a share is 0.
        needs.append("local proportions or soft data")
    if demands.has_bounds and (demands.states_bounds or demands.shares is None):
        needs.append("bounds")
    if demands.blocks:
        needs.append("block means")
    if domain.parts is not None:
        needs.append("sections" if domain.parts.planes else "zones")
    return needs
