"""All that a sweep rests on, and which of a project's data each method takes."""

from collections.abc import Collection
from typing import Any, NamedTuple, cast

import mpsengine as mps
from mpsengine.frontend.methods import Method, Snapshot, runs_together
from mpsengine.frontend.scripts import image_beside
from mpsengine.frontend.simulating import Simulator
from mpsengine.frontend.sites import Site
from mpsengine.frontend.sweeping import SAMPLE_COUNT, needed_settings
from mpsengine.frontend.validating import usual_simulator
from mpsengine.typing import ImageLike, RealizationsLike
from mpsviz.app.model.ground import IMAGE, first_image, simulated_ground
from mpsviz.app.model.simulation import SimulationRequest, realizations_to_check
from mpsviz.app.model.tonnage import OreAmount, ore_amount
from mpsviz.app.model.validation import brought_sources
from mpsviz.app.project.choices import subset_of
from mpsviz.app.project.project import Project
from mpsviz.pages.sensitivity.choices import ORE_MEASURED, PARAMETERS, REPEATS, TIMED, Parameters
from mpsviz.pages.sensitivity.clicks import BEFORE_CLICKS
from mpsviz.pages.sensitivity.methods import SWEPT, count_choice, input_names, ranks_images, takes_samples

ESTIMATE_EVENTS = 500


class SweptData(NamedTuple):
    """What one method takes of a project's data. The rest is left out, so a change to it costs no run."""

    site: Site
    sample_count: int | None = None  # that are still to be drawn from the site's; None stands for all
    images: tuple[mps.Grid, ...] = ()
    image: ImageLike | None = None
    realizations: SimulationRequest | RealizationsLike | None = None

    @property
    def used_count(self) -> int:
        return len(self.site.points or ()) if self.sample_count is None else self.sample_count

    def for_varying(self, names: Collection[str]) -> "SweptData":
        """Where the number of samples varies, each run draws its own from them all."""
        return self._replace(sample_count=None) if SAMPLE_COUNT in names else self

    def run_arguments(self, method: Snapshot[Method]) -> dict[str, Any]:
        """Give the arguments of a method's `run`, by name."""
        if issubclass(method.kind, Simulator):
            stated = {name: value for name, value in self.site.keywords.items() if value is not None}
            return {"image": self.image, **stated}
        seed = method.settings.get("seed", 0) if ranks_images(method.kind) else 0  # As on the method's page.
        samples = subset_of(self.site, self.sample_count, seed).samples
        if samples is None and ranks_images(method.kind):
            raise mps.InputError("There are no samples to rank the images against. Use at least one.")
        by_name = {
            "samples": samples,
            "reference": samples,
            "geometry": self.site.geometry,
            "images": list(self.images),
            "candidates": list(self.images),
            "image": image_beside(self.realizations, cast(mps.Grid | None, self.image)),
            "realizations": self.realizations,
            "simulator": usual_simulator(),
        }
        taken = {name: by_name[name] for name in input_names(method.kind) if by_name.get(name) is not None}
        return taken | self.site.inputs


def swept_data(project: Project, kind: type[Method], varied: Collection[str]) -> SweptData:
    """Give each method what its own page works on."""
    data = project.data
    names = input_names(kind)
    if not data.images and data.image is None:
        raise mps.InputError("There are no images. Pass at least one training image.")
    if issubclass(kind, Simulator):
        site, image = simulated_ground(project)
        if SAMPLE_COUNT in varied:
            site = site.with_samples(data.site.samples)
        return SweptData(site, image=image)
    if issubclass(kind, mps.Validation):
        return _validated_data(project)

    knowledge = [known for known in data.site.knowledge if "inputs" in names or known.input.name in names]
    samples = data.site.samples if takes_samples(kind) else None
    site = Site(samples, data.site.geometry if "geometry" in names else None, tuple(knowledge))
    return SweptData(
        site,
        sample_count=None if samples is None else count_choice(kind).get(project),
        images=(data.images or (first_image(project),)) if ranks_images(kind) else (),
        image=IMAGE.in_use(project) if "image" in names else None,
        realizations=realizations_to_check(project) if "realizations" in names else None,
    )


def _validated_data(project: Project) -> SweptData:
    realizations = realizations_to_check(project)
    if isinstance(
        realizations, SimulationRequest
    ):  # Its ensemble knows its image, and keeps within its mask.
        return SweptData(Site(), realizations=realizations)
    sources = brought_sources(project)
    return SweptData(Site.of(mask=sources.mask), image=sources.image, realizations=sources.realizations)


def rests_on_simulated_image(kind: type[Method]) -> bool:
    return "image" in input_names(kind) or "realizations" in input_names(kind)


def method_to_vary(method: Snapshot[Method], varied: Collection[str]) -> Snapshot[Method]:
    """Give what all runs have in common. Its own values of the varied parameters reach none, so they go."""
    opening = method.opening_settings
    changes = {name: opening[name] for name in varied if name in opening} | needed_settings(method, varied)
    if issubclass(method.kind, Simulator):
        changes["realizations"] = 1  # They come from the repeats.
    return method.changed(**changes)


class RunBasis(NamedTuple):
    """While this stays the same, so does the run of any one setting and seed."""

    data: SweptData
    method: Snapshot[Method]
    varied: list[str]
    timed: bool
    ore: OreAmount | None


class SweepPlan(NamedTuple):
    """All that a sweep rests on."""

    data: SweptData
    method: Snapshot[Method]
    parameters: Parameters
    repeats: int
    timed: bool
    ore: OreAmount | None = None  # It measures each run, beside the usual scores.

    @property
    def basis(self) -> RunBasis:
        varied = sorted(self.parameters)
        return RunBasis(
            self.data.for_varying(varied), method_to_vary(self.method, varied), varied, self.timed, self.ore
        )

    @property
    def has_reference(self) -> bool:
        """Whether accuracy is the gap to one more run, at the method's own settings. Scores need none."""
        return not issubclass(self.method.kind, Simulator | mps.CrossValidation)

    def untimed(self) -> "SweepPlan | None":
        """Give the same sweep with runs that share their scans, if it is timed and they can."""
        can_share = runs_together(self.method.kind) and not issubclass(self.method.kind, Simulator)
        return self._replace(timed=False) if self.timed and can_share else None

    def estimate(self) -> "SweepPlan | None":
        """Give the same sweep on few events, if it is of a ranking that scans more."""
        if self.method.kind is not mps.Selection or "max_events" in self.parameters:
            return None
        if 0 < (self.method.settings["max_events"] or 0) <= ESTIMATE_EVENTS:
            return None
        return self._replace(method=self.method.changed(max_events=ESTIMATE_EVENTS), timed=False)


def sweep_plan(project: Project) -> SweepPlan:
    method = Snapshot.of(SWEPT.get(project))
    parameters = PARAMETERS.required(project)
    data = swept_data(project, method.kind, parameters)
    earlier = dict(BEFORE_CLICKS.get(project))
    if SAMPLE_COUNT in earlier:
        count = earlier.pop(SAMPLE_COUNT)
        data = data._replace(sample_count=count_choice(method.kind).checked(project, count))
    is_random = "seed" in method.settings or SAMPLE_COUNT in parameters
    repeats = REPEATS.get(project) if is_random else 1
    plan = SweepPlan(data, method.changed(**earlier), parameters, repeats, TIMED.get(project))
    if ORE_MEASURED.get(project) and issubclass(method.kind, Simulator):
        plan = plan._replace(ore=ore_amount(project))
    if plan.has_reference:
        return plan
    return plan._replace(data=plan.basis.data, method=plan.basis.method)
