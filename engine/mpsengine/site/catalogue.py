"""The kinds of knowledge that a site may hold, in the order in which they are placed."""

from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import TypeVar

from mpsengine.core.arrays import frozen_copy
from mpsengine.core.docstrings import with_section
from mpsengine.core.errors import InputError
from mpsengine.site.knowledge.inputs import Input
from mpsengine.site.knowledge.knowledge import Knowledge

# They are named as text, so that a new kind takes one line here. Each may read what those before it placed.
_REGISTERED = (
    "mpsengine.site.knowledge.extent:Mask",
    "mpsengine.site.knowledge.attribute:Attribute",
    "mpsengine.site.knowledge.soft_data:SoftData",
    "mpsengine.site.knowledge.trends:Trends",
    "mpsengine.site.knowledge.orientations:Orientations",
    "mpsengine.site.knowledge.extent:Topography",
    "mpsengine.site.knowledge.extent:BaseHorizon",
    "mpsengine.site.knowledge.extent:TopHorizon",
    "mpsengine.site.knowledge.extent:Outline",
    "mpsengine.site.knowledge.extent:Solid",
    "mpsengine.site.knowledge.beds:Beds",
    "mpsengine.site.knowledge.zones:ZoneMap",
    "mpsengine.site.knowledge.zones:ZoneImages",
    "mpsengine.site.knowledge.zones:SectionXZ",
    "mpsengine.site.knowledge.zones:SectionYZ",
    "mpsengine.site.knowledge.zones:SectionXY",
    "mpsengine.site.knowledge.constraints:LocalShares",
    "mpsengine.site.knowledge.constraints:LowerBound",
    "mpsengine.site.knowledge.constraints:UpperBound",
    "mpsengine.site.knowledge.constraints:AllowedPlaces",
    "mpsengine.site.knowledge.constraints:BlockMeans",
    "mpsengine.site.knowledge.constraints:Connections",
    "mpsengine.site.knowledge.constraints:Constraints",
)
KINDS_OF_KNOWLEDGE: list[type[Knowledge[object]]] = list(map(resolve_name, _REGISTERED))
INPUTS: list[Input] = [kind.input for kind in KINDS_OF_KNOWLEDGE]

Function = TypeVar("Function", bound=Callable[..., object])


def takes_inputs(function: Function) -> Function:
    """List the declared inputs in the docstring of a function that takes them as `**inputs`."""
    entries = {declared.name: declared.doc for declared in INPUTS}
    function.__doc__ = with_section(function.__doc__, "Other Parameters", entries)
    return function


def knowledge_from(inputs: Mapping[str, object]) -> tuple[Knowledge[object], ...]:
    """Turn a call's keywords into knowledge, in the catalogue's order. None stands for nothing known."""
    names = [declared.name for declared in INPUTS]
    if unknown := [name for name in inputs if name not in names]:
        raise InputError(f"There is no input {unknown[0]!r}. Choose from {', '.join(names)}.")
    return tuple(
        kind(frozen_copy(inputs[kind.input.name]))
        for kind in KINDS_OF_KNOWLEDGE
        if inputs.get(kind.input.name) is not None
    )
