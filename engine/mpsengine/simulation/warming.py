"""Plans whose kernels are compiled, so that compiling is never taken for the cost of a simulation."""

import time
from typing import Any

from mpsengine.conditioning.domain import Domain
from mpsengine.simulation.simulator import Plan, Simulator

_warm: set[tuple] = set()


def is_warm(kind: type[Simulator], settings: dict[str, Any], domain: Domain | None = None) -> bool:
    """Without a domain: whether it is for any."""
    return _key(kind, settings, domain) in _warm


def timed_plan(kind: type[Simulator], domain: Domain, settings: dict[str, Any]) -> tuple[Plan, float]:
    """Also the seconds that it took to make."""
    if not is_warm(kind, settings, domain):
        next(kind._prepared(domain, settings).realize(0), None)
        _warm.update([_key(kind, settings, domain), _key(kind, settings, None)])
    start = time.perf_counter()
    return kind._prepared(domain, settings), time.perf_counter() - start


def _key(kind: type[Simulator], settings: dict[str, Any], domain: Domain | None) -> tuple:
    variables = domain.variables if domain else ()
    inputs = ((each.image.categorical, each.migration.migrated > 0) for each in variables)
    return kind, kind._form(settings), *inputs
