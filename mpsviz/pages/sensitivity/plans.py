"""The Sensitivity page's methods, and which of its data each one takes."""

import inspect
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import cast

import mpsengine as mps
from mpsengine.core.method import Method, Settings, Snapshot, is_field, settings_of
from mpsengine.data.grid import GridLike
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.runtime.threads import Progress
from mpsengine.selection.study import ImagesLike, checked_images
from mpsengine.simulation.catalogue import SIMULATORS
from mpsengine.simulation.published import title_of
from mpsengine.simulation.simulator import Simulator
from mpsengine.simulation.suiting import can_use
from mpsengine.sweeps.design import SAMPLE_COUNT, Design, check_method, make_design, unmet_needs
from mpsengine.sweeps.measures import Unknown
from mpsengine.sweeps.notation import SweptValue
from mpsengine.validation.comparison.compare import MOST_SCORED_EVENTS
from mpsengine.validation.patterns.inputs import RealizationsLike
from mpsengine.validation.prediction.folds import usual_simulator
from mpsviz.app.advice import Advice, advised_title
from mpsviz.app.export.scripts import image_beside
from mpsviz.app.state import usual_method
from mpsviz.arguments import Arguments, declared_inputs, site_of

METHODS: list[type[Method]] = [
    mps.Selection,
    *SIMULATORS.values(),
    mps.Validation,
    mps.Resemblance,
    mps.CrossValidation,
]
FIRST_PARAMETERS = {
    mps.Selection: ("tolerance", "orders"),
    mps.DirectSampling: ("bunch",),
    mps.Quilting: ("shortlist",),
    mps.Filtersim: ("shortlist",),
    mps.Validation: ("spacing",),
    mps.Resemblance: (SAMPLE_COUNT,),
    mps.CrossValidation: ("simulator.neighbors",),
}
ESTIMATE_EVENTS = 500
REALIZATIONS_TO_VALIDATE = 4


@dataclass(frozen=True, eq=False)
class SweepData:
    samples: mps.Samples | None
    images: tuple[mps.Grid, ...]
    geometry: mps.Geometry | None
    image: GridLike | None
    realizations: RealizationsLike | None
    inputs: Arguments

    @cached_property
    def simulated(self) -> list[mps.Ensemble]:
        """Holds the realizations that stand in for missing ones, once they are made."""
        return []

    def suits(self, method: Method) -> bool:
        image = self.image if isinstance(self.image, mps.Grid) else self.images[0]
        return not isinstance(method, Simulator) or (
            method.traits.suits(image)
            and can_use(type(method), site_of(self.inputs), self.inputs.get("image"))
        )

    def used_by(self, kind: type[Method]) -> tuple:
        """What a method takes of them, by identity."""
        names = set(input_names(kind))
        used: list[object] = [*[self.samples] * takes_samples(kind), *self.images * ranks(kind)]
        used += [getattr(self, name) for name in ("image", "realizations") if name in names]
        return self.geometry, *map(id, [*used, *self.inputs.values()])


def checked_data(
    samples: SamplesLike | None,
    images: ImagesLike | None,
    geometry: mps.Geometry | None,
    image: GridLike | None,
    realizations: RealizationsLike | None,
    inputs: Arguments,
) -> SweepData:
    """Each method checks the rest, since they do not all need the same."""
    if images is None and image is not None:
        images = [image]
    if images is None:
        raise mps.InputError("There are no images. Pass at least one training image.")
    grids = checked_images(images, geometry)
    image = grids[0] if image is None and not isinstance(realizations, mps.Ensemble) else image
    points = None if samples is None else as_samples(samples)
    return SweepData(points, grids, geometry, image, realizations, declared_inputs(inputs))


def usual_methods(given: Method | None, has_samples: bool, advice: Advice) -> dict[str, Method]:
    """By title, with the recommended simulators before the others. The given one replaces its like."""
    if given is not None:
        check_method(given)
    kinds = [kind for kind in METHODS if has_samples or not ranks(kind)]
    methods = [kind(margin=0) if kind is mps.CrossValidation else usual_method(kind) for kind in kinds]
    methods[has_samples:has_samples] = advice.quilting, advice.direct
    return {method_title(each): each for each in [*methods, *([] if given is None else [given])]}


def method_title(method: Method) -> str:
    return advised_title(method) or title_of(Snapshot.of(method))


def input_names(kind: type[Unknown]) -> list[str]:
    return list(inspect.signature(kind.run).parameters)[1:]


def ranks(kind: type[Method]) -> bool:
    return bool({"images", "candidates"} & set(input_names(kind)))


def takes_samples(kind: type[Method]) -> bool:
    return bool({"samples", "reference"} & set(input_names(kind)))


@dataclass(frozen=True, eq=False)
class SweepPlan:
    """All that the page's sweep depends on."""

    data: SweepData
    method: Snapshot[Method]  # as it stands
    values: dict[str, list[SweptValue]]
    sample_count: int
    repeats: int
    timed: bool

    @property
    def needs(self) -> Settings:
        return {setting: value for _, setting, value in unmet_needs(self.method, self.values)}

    @property
    def simulates(self) -> bool:
        return issubclass(self.method.kind, Simulator)

    @cached_property
    def base(self) -> Snapshot[Method]:
        """With whatever the swept parameters need. A simulator's realizations come from the repeats."""
        single = self.simulates and "realizations" not in self.values
        return self.method.changed(**self.needs, **({"realizations": 1} if single else {}))

    @property
    def validation(self) -> mps.Validation | None:
        return mps.Validation(max_events=MOST_SCORED_EVENTS) if self.simulates else None

    @property
    def seed_count(self) -> int:
        by_chance = "seed" in self.method.settings or SAMPLE_COUNT in self.values
        return self.repeats if by_chance and "seed" not in self.values else 1

    @property
    def basis(self) -> tuple:
        """While this stays the same, so does the run of any one setting and seed."""
        settings = {name: value for name, value in self.base.key[1].items() if name not in self.values}
        kind, count = self.method.kind, None if SAMPLE_COUNT in self.values else self.sample_count
        return self.data.used_by(kind), kind, settings, set(self.values), count, self.timed

    @property
    def key(self) -> tuple:
        return self.basis, list(self.values.items()), self.seed_count

    @property
    def shared_key(self) -> tuple:
        """The same as `key`, but it holds what it names, so visitors can share a sweep by it."""
        data = [getattr(self.data, each.name) for each in fields(self.data)]
        return "sweep", data, self.method, self.values, self.sample_count, self.repeats, self.timed

    def estimate(self) -> "SweepPlan | None":
        """Give the same sweep on few events, if it is of a ranking that scans more."""
        is_ranking = self.method.kind is mps.Selection and "max_events" not in self.values
        if not is_ranking or 0 < (self.method.settings["max_events"] or 0) <= ESTIMATE_EVENTS:
            return None
        return replace(self, method=self.method.changed(max_events=ESTIMATE_EVENTS), timed=False)

    def places_of(self, method: Method, sample_count: int) -> tuple[int, ...] | None:
        """Where a method's own setting lies among the values, if it does."""
        if type(method) is not self.method.kind:
            return None
        own, places = settings_of(method) | {SAMPLE_COUNT: sample_count}, []
        for name, values in self.values.items():
            if name in self.method.settings:  # So that 5 is found as the range (5, 5).
                values = [getattr(self.method.kind(**{name: value}), name) for value in values]
            if name not in own or is_field(own[name]) or own[name] not in values:
                return None
            places.append(values.index(own[name]))
        return tuple(places)

    def inputs(self, all_samples: bool, progress: Progress | None = None) -> Settings:
        data, kind, samples = self.data, self.method.kind, self.data.samples
        if samples is not None and not all_samples and self.sample_count < len(samples):
            seed = self.method.settings.get("seed", 0) if ranks(kind) else 0  # As on the method's page.
            samples = samples.subset(self.sample_count, seed) if self.sample_count else None
        if samples is None and ranks(kind):
            raise mps.InputError("There are no samples to rank the images against. Use at least one.")
        image = data.image
        if image is None:  # Only an ensemble, which brings its own, leaves it out.
            image = cast(mps.Ensemble, data.realizations).image
        offered: dict[str, object] = {"samples": samples, "reference": samples, "geometry": data.geometry}
        offered |= {"image": image, "images": list(data.images), "candidates": list(data.images)}
        offered["simulator"] = usual_simulator()
        if "realizations" in input_names(kind):
            if data.realizations is None and not data.simulated:
                simulator = mps.DirectSampling(realizations=REALIZATIONS_TO_VALIDATE)
                data.simulated.append(simulator.run(image, data.geometry, progress=progress))
            offered["realizations"] = given = data.simulated[0] if data.simulated else data.realizations
            offered["image"] = image_beside(given, data.image)
        offered["mask"] = data.inputs.get("mask")
        named = {name: offered[name] for name in input_names(kind) if offered.get(name) is not None}
        return {**named, **(data.inputs if "inputs" in input_names(kind) else {})}

    def design(self, progress: Progress) -> Design:
        inputs = self.inputs(SAMPLE_COUNT in self.values, progress)
        method = self.base.build()
        return make_design(method, self.values, (), inputs, self.seed_count, self.validation, self.timed)

    def reference(self) -> Design | None:
        """One run at the method's own settings, to measure gaps from. Scores need none."""
        if issubclass(self.method.kind, Simulator | mps.CrossValidation):
            return None
        return make_design(self.method.build(), {}, (), self.inputs(False))
