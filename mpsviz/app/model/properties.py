"""A project's properties. Whichever page needs them first fills the rock, and the project keeps them."""

import re
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import mpsengine as mps
from mpsengine.frontend.filling import layering_of
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.provenance import Origin
from mpsengine.frontend.reading import code_or_label, refuse_decimal_comma, to_number
from mpsengine.typing import Progress
from mpsviz.app.model.rock import Rock, rock_of, rocks_of
from mpsviz.app.model.simulation import SimulationRequest, best_ensemble
from mpsviz.app.project.choices import Choice
from mpsviz.app.project.data import ProjectData
from mpsviz.app.project.method_choices import MethodChoice
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import Manner, Work

Stated: TypeAlias = dict[float | str, float | tuple[float, float]]

HOME = "Properties"
STATED = "Stated for each rock"  # In place of a property's name.
STATED_EXAMPLE = "clay = 0.01; sand = 10 to 100"
# Until values are typed, these stand in for the first rock and for the others.
USUAL_HOST, USUAL_BODY = (0.1, 1.0), (10.0, 100.0)
NO_CUT = 1e99


def property_names(project: Project) -> list[str]:
    return [*(samples.name for samples in project.given.properties), STATED]


def samples_named(project: Project, name: str) -> mps.Samples | None:
    return next((samples for samples in project.given.properties if samples.name == name), None)


def property_name(project: Project) -> str:
    """Give the property that is chosen, or else the first."""
    names = property_names(project)
    return PROPERTY.get(project) if PROPERTY.get(project) in names else names[0]


class RockSetting(Choice[str]):
    """Text that means nothing in other rock, as a density does. `parse` refuses what cannot be read."""

    def __init__(self, name: str, label: str, parse: Callable[[str], object] = str) -> None:
        super().__init__(HOME, name, "", label=label, about=_source_of_rock)
        self._parse = parse

    def checked(self, project: Project, value: Any) -> str:
        text = super().checked(project, value)
        self._parse(text)
        return text


class PropertySetting(RockSetting):
    """One that means nothing for another property either, as a cut-off does."""

    def about_key(self, project: Project, value: str) -> Hashable:
        return super().about_key(project, value), property_name(project)


def _source_of_rock(data: ProjectData, _: str) -> object:
    if data.realizations is not None:
        return data
    return data.images[:1] if data.site.samples is None else data.site.samples


def typed_numbers(text: str, label: str) -> tuple[float, ...]:
    refuse_decimal_comma(label, text)
    numbers = [to_number(word) for word in re.split(r"[\s,;×x]+", text) if word]
    if None in numbers:
        raise mps.InputError(f"{label} is {text[:60]!r}. Type numbers.")
    return tuple(number for number in numbers if number is not None)


def typed_number(text: str, label: str) -> float | None:
    numbers = typed_numbers(text, label)
    if len(numbers) > 1:
        raise mps.InputError(f"{label} is {text[:60]!r}. Type one number.")
    return numbers[0] if numbers else None


def typed_by_rock(text: str, label: str) -> Stated:
    """Read pairs such as "clay = 0.01; sand = 10 to 100"."""
    stated: Stated = {}
    for pair in filter(str.strip, re.split(r";|,(?=[^=;]*=)", text)):
        rock, _, value = pair.rpartition("=")
        ends = typed_numbers(re.sub(r"\bto\b", " ", value, flags=re.IGNORECASE), label)
        if not rock.strip() or len(ends) not in (1, 2):
            raise mps.InputError(f"{label} has {pair.strip()[:60]!r}. Type pairs, as {STATED_EXAMPLE}.")
        stated[code_or_label(rock.strip())] = ends[0] if len(ends) == 1 else (ends[0], ends[1])
    return stated


PROPERTY = Choice(HOME, "property", "", is_reset=False)
TIED = PropertySetting("tied", "tied to")
VALUES = RockSetting("values", "values", lambda text: typed_by_rock(text, "Values"))
TOP_CUT = PropertySetting("top_cut", "top cut", lambda text: typed_number(text, "Top cut"))
METHOD = MethodChoice(HOME, mps.Properties)
FILLING_CHOICES = (PROPERTY, TIED, VALUES, TOP_CUT, METHOD)


class Filling(NamedTuple):
    """How any rock is filled."""

    known: tuple[mps.Samples, ...] | Stated  # The property that is asked about comes first.
    layering: mps.Layering | None
    method: Snapshot[mps.Properties]

    @property
    def samples(self) -> mps.Samples | None:
        return None if isinstance(self.known, Mapping) else self.known[0]

    def fill(self, rock: Rock, progress: Progress | None = None) -> list[mps.Ensemble]:
        method = self.method.build()
        if isinstance(self.known, Mapping):
            return [method.run(rock, self.known, layering=self.layering, progress=progress)]
        return method.run(rock, list(self.known), layering=self.layering, progress=progress)

    def call(self, rock: object) -> Origin:
        """Give what a script writes for the first property."""
        keywords = {} if self.layering is None else {"layering": self.layering}
        if isinstance(self.known, Mapping):
            return Origin("{}.run({}, {}, {})", (self.method, rock, self.known), keywords)
        return Origin("{}.run({}, {}, {})[0]", (self.method, rock, list(self.known)), keywords)


class PropertyRequest(NamedTuple):
    """All that the realizations of a property rest on."""

    rock: Rock | SimulationRequest
    filling: Filling


def filling_of(project: Project) -> Filling:
    rocks = rocks_of(project)
    if not rocks:
        raise mps.InputError(
            "Properties fill a model of rocks, and this one has continuous values. On Data, take the rock "
            "type as the Variable, or cut the values into classes."
        )
    rock = rock_of(project)
    on_grid = (
        rock[0] if not isinstance(rock, SimulationRequest) else project.derived(_blank, rock.site.geometry)
    )
    layering = project.derived(layering_of, project.data.site, on_grid)
    method = METHOD.snapshot(project)
    top_cut = typed_number(TOP_CUT.get(project), "Top cut")
    samples = samples_named(project, property_name(project))
    if samples is None:
        usual: Stated = {code: USUAL_BODY if number else USUAL_HOST for number, code in enumerate(rocks)}
        return Filling(typed_by_rock(VALUES.get(project), "Values") or usual, layering, method)
    tied = samples_named(project, TIED.get(project))
    if tied is None or tied is samples:
        return Filling((samples,), layering, method.changed(top_cut=top_cut))
    top_cuts = None if top_cut is None else (top_cut, NO_CUT)
    return Filling((samples, tied), layering, method.changed(top_cut=top_cuts))


def _blank(geometry: mps.Geometry) -> mps.Grid:
    return mps.Grid(np.zeros(geometry.shape), geometry)


def property_request(project: Project) -> PropertyRequest:
    return PropertyRequest(rock_of(project), filling_of(project))


def _filled(pace: Pace, rock: Rock, filling: Filling) -> list[mps.Ensemble]:
    return filling.fill(rock, pace.progress)


FILLED = Stage(_filled)


class Filled(NamedTuple):
    rock: Rock
    properties: list[mps.Ensemble]


def filled_rock(work: Work, request: PropertyRequest) -> Filled:
    """Fill the rock. While its realizations await Run, those that the project has are filled."""
    rock = request.rock
    if isinstance(rock, SimulationRequest):
        rock = best_ensemble(work, rock)
        work.is_stale = bool(work.question)
    manner = Manner("Filling the rock…", subject="Filling the rock")
    return Filled(rock, work.run_as(manner, FILLED, rock, request.filling))
