"""Puts files together by their roles: joins the samples, matches the rock names, and pairs the trends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mpsengine.assembly.entries import Role
from mpsengine.assembly.gathering import GatheredInputs, gathered_inputs, used_as
from mpsengine.assembly.outcomes import ReadGroup
from mpsengine.assembly.rock_names import with_shared_names
from mpsengine.assembly.steps import Traced
from mpsengine.core.errors import InputError, message_of
from mpsengine.core.provenance import Origin
from mpsengine.data.editing.merging import join_samples
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.tables.cells import fold_label


@dataclass
class SiteParts:
    """What a site is made of, each with the calls that gave it. An error leaves the earlier parts."""

    images: list[Traced[Grid]]
    realizations: list[Traced[Grid]]
    borrowers: list[Grid]  # the images whose rock names came from samples
    samples: Traced[Samples] | None = None
    inputs: GatheredInputs = field(default_factory=lambda: GatheredInputs({}, {}))
    error: str = ""

    @property
    def points(self) -> Samples | None:
        return None if self.samples is None else self.samples.value

    @property
    def grids(self) -> tuple[Grid, ...]:
        return tuple(image.value for image in self.images)


def assemble(groups: Sequence[ReadGroup], words: Mapping[str, str]) -> SiteParts:
    """Put together what was read. `words` has the choice for each input that is one of a few words."""
    parts = SiteParts(used_as(groups, Role.IMAGE), used_as(groups, Role.REALIZATIONS), _borrowers(groups))
    hard_data = [
        reading.samples
        for (entry, *_), reading in groups
        if reading.samples is not None and entry.declared is None and entry.role != Role.PROPERTIES
    ]
    try:
        parts.inputs = gathered_inputs(groups, words)
        if hard_data:
            parts.samples = _joined_samples(hard_data)
        if parts.samples is not None and parts.images:
            parts.samples, parts.images, parts.borrowers = with_shared_names(
                parts.samples, parts.images, parts.borrowers
            )
    except InputError as refusal:
        parts.error = message_of(refusal)
    return parts


def properties_in(groups: Sequence[ReadGroup]) -> list[Traced[Samples]]:
    """List the measurements of all the tables. Those with one name are joined."""
    by_name: dict[str, list[Traced[Samples]]] = {}
    for _, reading in groups:
        for samples in () if reading.error else reading.find_properties():
            by_name.setdefault(fold_label(samples.value.name), []).append(samples)
    return [_joined_samples(parts) for parts in by_name.values()]


def _borrowers(groups: Sequence[ReadGroup]) -> list[Grid]:
    """List the images that came with names from samples. Labels that are typed make the names their own."""
    return [
        grid.value
        for (entry, *_), reading in groups
        if entry.has_borrowed_names and not entry.options.get("names", "").strip()
        for grid in reading.grids
    ]


def _joined_samples(parts: Sequence[Traced[Samples]]) -> Traced[Samples]:
    if len(parts) == 1:
        return parts[0]
    origin = Origin("mps.join_samples({})", ([part.origin for part in parts],))
    return Traced(join_samples([part.value for part in parts]), origin)
