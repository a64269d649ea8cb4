"""One visitor's project: their data, their methods' settings, and results that know what they came from.

It has no widgets. Pages read it and write it, and never each other.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import param

import mpsengine as mps
from mpsengine.data.content import is_same
from mpsengine.data.editing.rock_names import in_codes_of, in_one_coding
from mpsengine.images.examples import OPENING_EXAMPLE
from mpsengine.runtime.executors import Executor
from mpsengine.simulation.catalogue import SIMULATORS
from mpsengine.simulation.simulator import Simulator
from mpsviz.app.advice import Advice
from mpsviz.app.saved import Saved
from mpsviz.app.state import State, holding, usual_method
from mpsviz.arguments import Arguments, checked_inputs, declared_inputs, grid_to_fill, image_in

DATA = ("samples", "images", "geometry", "realizations", "inputs")
EXAMPLE_SAMPLES = 100  # All of an example's samples would leave the realizations little freedom.
REALIZATIONS = 10
Result = TypeVar("Result")
Given = TypeVar("Given")


class Made(NamedTuple, Generic[Result]):
    """A result, with the project's `sources` as they were when it was asked for."""

    value: Result
    sources: Arguments


class Project(param.Parameterized):
    """Its parameters are what pages may name in their `reads` and `writes`."""

    samples: mps.Samples | None = holding("All the hard data.")
    images: tuple[mps.Grid, ...] = holding("The candidate training images.", ())
    geometry: mps.Geometry | None = holding("The grid to fill, whether stated or worked out.")
    realizations: tuple[mps.Grid, ...] = holding("Grids that were brought to be validated.", ())
    inputs: Arguments = holding("The mask and the other declared inputs, by name.", {})
    leader: mps.Grid | None = holding("The image that leads the ranking.")
    ranked_count: int | None = holding("How many of the samples the ranking uses, if not all.")
    setup: Made[tuple[Arguments, int | None]] | None = holding("What is simulated, with how many samples.")
    ensemble: Made[mps.Ensemble] | None = holding("The realizations that were made last.")
    simulator: Simulator  # The one that is chosen, among `simulators` and those of `advice`.
    openings = param.Integer(doc="How many workspaces were opened. Each brings settings for every page.")
    savings = param.Integer(doc="How many workspaces were saved.")

    def __init__(
        self, data: mps.Workspace, example: str = OPENING_EXAMPLE, executor: Executor | None = None
    ) -> None:
        super().__init__()
        self.executor, self.example, self.problem = executor, example, ""
        self.has_leader = False  # Whether a ranking, a link or a workspace has named it for these data.
        self.saved: Callable[[], mps.Workspace] = lambda: self.workspace(
            self.states
        )  # With the pages' state.
        self.revision = 0  # It counts the changes of the data.
        self._example_data: mps.Workspace | None = None
        self._saved_as: tuple[int, object] | None = None
        self.drafts: dict[str, State] = {}  # Of the pages that have not been built since a `resume`.
        self.open(data)

    @property
    def on_example(self) -> bool:
        return not (self.given.images or self.given.realizations or self.given.samples is not None)

    @property
    def is_saved(self) -> bool:
        """Whether the user has taken a workspace with these data and realizations."""
        return self._saved_as == (self.revision, id(self.ensemble and self.ensemble.value))

    def mark_saved(self) -> None:
        self._saved_as = self.revision, id(self.ensemble and self.ensemble.value)
        self.savings += 1

    @property
    def sources(self) -> Arguments:
        """What a simulation is made from, unless its page is told otherwise."""
        return {
            "image": self.leader,
            "geometry": self.geometry,
            "samples": self.samples,
            "inputs": self.inputs,
        }

    def current(self, made: Made[Result] | None) -> Result | None:
        """Give a result's value, unless it is stale."""
        return made.value if made is not None and is_same(made.sources, self.sources) else None

    def simulated(self) -> tuple[Arguments, int | None]:
        """Give what is simulated, or would be, and how many of the samples if not all."""
        count = example_count(self.samples) if self.on_example else None
        return self.current(self.setup) or (self.sources, count)

    def simulated_samples(self) -> mps.Samples | None:
        data, count = self.simulated()
        return subset_of(self.samples, count) if data["samples"] is self.samples else self.samples

    def checked_realizations(self) -> mps.Ensemble | tuple[mps.Grid, ...]:
        """Give the simulated ones, unless they are stale and the user has brought others."""
        if self.ensemble and (self.current(self.ensemble) or not self.realizations):
            return self.ensemble.value
        return self.realizations

    def advise(self) -> None:
        """Bring the recommended simulator up to date, unless a page that simulates is doing that."""
        if self.current(self.setup) or not self.images:
            return
        data, count = self.simulated()
        self.advice.follow({**data, **data["inputs"], "samples": subset_of(data["samples"], count)})
        if self.advice.owns(self.simulator):
            self.simulator = self.advice.choice

    def open(self, saved: mps.Workspace, problem: str = "") -> None:
        """Start again from a workspace."""
        self.selection, self.validation, self.advice = mps.Selection(), mps.Validation(), Advice(REALIZATIONS)
        self.simulators = {
            kind: usual_method(kind, realizations=REALIZATIONS) for kind in SIMULATORS.values()
        }
        self.simulator = self.advice.choice
        with param.parameterized.batch_call_watchers(self):
            self.param.update(images=(), samples=None, inputs={}, setup=None, ranked_count=None)
            self._take(saved, problem)
            self.ensemble = Made(saved.ensemble, self.sources) if saved.ensemble else None
            self.states: dict[str, State] = saved.pages  # Each page's, as of this revision.
            self.opened_at, self.openings = self.revision, self.openings + 1

    def resume(self, saved: Saved) -> None:
        """Go on with a project that was kept."""
        data, self.example, self.drafts = saved.workspace, saved.example or self.example, dict(saved.drafts)
        with param.parameterized.batch_call_watchers(self):
            self._example_data = data if saved.example else None
            self.open(
                replace(data, samples=None, images=(), geometry=None) if saved.example else data,
                saved.problem,
            )

    def take(self, data: mps.Workspace, problem: str = "") -> None:
        """Take new data. The settings stay, and so do the results, which may now be stale."""
        with param.parameterized.batch_call_watchers(self):
            if data.images or data.samples is not None or data.realizations:
                self._forget_example()
            self._take(data, problem)

    def show_example(self, name: str) -> None:
        with param.parameterized.batch_call_watchers(self):
            self._forget_example()
            self.example = name
            self._take(self.given)

    def add_image(self, image: mps.Grid) -> None:
        """One that is added to an example lasts only while that is on show."""
        data = mps.Workspace(self.samples, (*self.images, image), self.geometry, inputs=dict(self.inputs))
        if self.on_example:
            self._hold(data)
        else:
            self.take(replace(self.given, images=data.images), self.problem)

    def lead_with(self, number: object) -> bool:
        """Name the leading image by its place, so that no page need wait for a ranking."""
        if known := type(number) is int and 0 <= number < len(self.images):
            self.leader, self.has_leader = self.images[number], True
        return known

    def workspace(self, states: dict[str, State]) -> mps.Workspace:
        geometry = self.geometry if self.on_example else self.given.geometry
        data = (
            self.samples,
            self.images,
            geometry,
            self.realizations,
            self.ensemble.value if self.ensemble else None,
        )
        return mps.Workspace(*data, states, dict(self.inputs), self.given.files)

    def _forget_example(self) -> None:
        """Realizations of an example have no place among other data. The user's own are never dropped."""
        if self.on_example and self.ensemble and self.ensemble.sources.get("image") in self.images:
            self.ensemble = None

    def _take(self, data: mps.Workspace, problem: str = "") -> None:
        self.given, self.problem = data, problem
        if self.on_example:
            # The state of a resumed project's pages is about its very objects.
            own, self._example_data = self._example_data or mps.example(self.example), None
            data = replace(
                data, samples=own.samples, images=own.images, geometry=data.geometry or own.geometry
            )
        self._hold(data)

    def _hold(self, data: mps.Workspace) -> None:
        """What is read again unchanged stays the same object, so that nothing made from it goes stale."""
        data = data if self.problem else with_rocks_matched(data)
        images = tuple(next((old for old in self.images if is_same(old, new)), new) for new in data.images)
        values: State = {"samples": data.samples, "images": images, "realizations": data.realizations}
        values |= {
            "inputs": declared_inputs(data.inputs),
            "geometry": None if self.problem else grid_for(data),
        }
        if changed := {name: each for name, each in values.items() if not is_same(each, getattr(self, name))}:
            self.revision += 1
            self.has_leader &= not changed.keys() & {"samples", "images", "geometry"}
            leader = self.leader if self.leader in images else next(iter(images), None)
            count = None if "samples" in changed else self.ranked_count
            self.param.update(**changed, leader=leader, ranked_count=count)


def example_count(samples: mps.Samples | None) -> int:
    """Say how many of an example's samples a simulator starts with. Holes are kept whole."""
    return 0 if samples is None else EXAMPLE_SAMPLES if samples.holes is None else len(samples)


def subset_of(samples: Given, count: int | None) -> Given | mps.Samples | None:
    """Draw some of the samples. A grid of them is always used whole."""
    if not isinstance(samples, mps.Samples) or count is None or count >= len(samples):
        return samples
    return samples.subset(count) if count else None


def grid_for(data: mps.Workspace) -> mps.Geometry | None:
    """Give the stated grid, or else the default one. Samples and images must be fit to be ranked on it."""
    if data.samples is None and not (data.images and data.inputs):
        return data.geometry  # Each image then fills its own grid.
    arguments = {"image": next(iter(data.images), None), "geometry": data.geometry, "samples": data.samples}
    arguments |= data.inputs
    if data.samples is None or not data.images or isinstance(image_in(arguments), mps.Sections):
        geometry = grid_to_fill(arguments)
        is_images_own = data.geometry is None and bool(data.images) and geometry is data.images[0].geometry
        return None if is_images_own else geometry
    return checked_inputs(data.samples, data.images, data.geometry, data.inputs)[2]


def with_rocks_matched(data: mps.Workspace) -> mps.Workspace:
    """Give the images one set of codes, and the samples those, so that every page colours a rock alike."""
    images = in_one_coding(data.images)
    samples = in_codes_of(data.samples, images) if data.samples is not None and images else data.samples
    return replace(data, samples=samples, images=images)
