"""The stage that tests the uncertainty: the run that it repeats, and the ways of hiding rock from that."""

from typing import Any, NamedTuple, cast

import mpsengine as mps
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.provenance import Origin
from mpsengine.frontend.reading import as_samples
from mpsengine.frontend.simulating import SIMULATORS, Simulator
from mpsengine.frontend.sites import Site
from mpsengine.frontend.validating import Drilling, ValidatedData
from mpsengine.typing import ImageLike, ImagesLike
from mpsviz.app.model.advice import Recommended, simulator_for
from mpsviz.app.model.ground import first_image
from mpsviz.app.model.simulation import SimulationRequest
from mpsviz.app.project.choices import Choice
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.pages.validate.work import subject_of

BLIND = "blind"  # A part of the image is hidden. The other ways are those of `CrossValidation`.
WAYS = ("holes", "blocks", "samples", BLIND)
REALIZATIONS = 30  # More would give finer probabilities, and take longer.
FEWEST_SAMPLES = 60  # With fewer, only a part of the image can be hidden.
FEWEST_HOLES = 5  # One for each fold.


def _checked_way(value: Any) -> str | None:
    if value is not None and value not in WAYS:
        raise mps.InputError(f"Choose from {', '.join(WAYS)}.")
    return cast(str | None, value)


# None stands for the way that suits the samples best.
WAY: Choice[str | None] = Choice("Validate", "hide", None, label="way of hiding", check=_checked_way)


class RepeatedRun(NamedTuple):
    """What made the realizations, as far as that is known. It leaves out how many there are."""

    site: Site
    image: ImageLike | None
    simulator: Recommended | Snapshot[Simulator] | None  # None if it is not known
    compared_image: mps.Grid  # that the realizations are checked against, as one grid

    def method(self) -> Snapshot[Simulator]:
        """Give the simulator to test. The recommended one stands in for one that is not known."""
        wanted = self.simulator or Recommended(False, {})
        return simulator_for(wanted, self.site, self.image).changed(realizations=REALIZATIONS)


class ReliabilityRequest(NamedTuple):
    run: RepeatedRun
    way: str

    def call(self) -> Origin:
        """Give the call that makes the result, for a script."""
        site = self.run.site
        method = self.run.method()
        if self.way == BLIND:
            return Origin("{}.run({}, {})", (_blind_test_for(site), self.run.compared_image, method))
        parts = mps.CrossValidation(leave_out=self.way), site.points, self.run.image, site.geometry, method
        return Origin("{}.run({}, {}, {}, {}, {}, {}).reliability[0]", parts, site.inputs)


def reliability_request(project: Project) -> ReliabilityRequest:
    if project.problem is not None:
        raise project.problem
    subject = subject_of(project)
    if isinstance(subject, SimulationRequest):
        site, image, simulator = subject.for_one_realization()
        run = RepeatedRun(site, image, simulator, first_image(project))
    else:
        run = project.derived(_run_behind, subject)
    ways = ways_on_offer(project, run)
    way = WAY.get(project)
    if way is None or way not in ways:
        way = next(usual for usual in ("holes", "samples", BLIND) if usual in ways)
    return ReliabilityRequest(run, way)


def ways_on_offer(project: Project, run: RepeatedRun) -> tuple[str, ...]:
    """List the ways of hiding that a run has enough samples for."""
    return project.derived(_ways_for, run.site)


def _reliability(pace: Pace, request: ReliabilityRequest) -> mps.Reliability:
    run, site = request.run, request.run.site
    simulator = run.method().build()
    if request.way == BLIND:
        blind_test = _blind_test_for(site)
        return blind_test.run(run.compared_image, simulator, progress=pace.progress, executor=pace.executor)
    scores = mps.CrossValidation(leave_out=request.way).run(
        as_samples(site.samples),
        cast(ImagesLike, run.image),
        site.geometry,
        simulator,
        progress=pace.progress,
        executor=pace.executor,
        **site.inputs,
    )
    return scores.reliability[0]


RELIABILITY = Stage(_reliability)


def _blind_test_for(site: Site) -> mps.BlindTest:
    """It drills the image as densely as the site is drilled, to two figures."""
    density = Drilling.of(site).density
    return mps.BlindTest(density=density and float(f"{density:.2g}"))


def _ways_for(site: Site) -> tuple[str, ...]:
    drilling = Drilling.of(site)
    if drilling.cells < FEWEST_SAMPLES:
        return (BLIND,)
    if FEWEST_HOLES <= drilling.holes < drilling.cells / 2:  # Otherwise a hole is hardly more than a sample.
        return WAYS
    return tuple(way for way in WAYS if way != "holes")


def _run_behind(data: ValidatedData) -> RepeatedRun:
    """Work out what made some realizations that were brought."""
    realizations, image = data.sources.realizations, data.comparison.image
    simulator = None
    if isinstance(realizations, mps.Ensemble):
        if (recorded := _recorded_run(realizations, data)) is not None:
            return recorded
        simulator = _named_simulator(realizations)
    return RepeatedRun(
        Site.of(data.samples, data.comparison.realizations[0].geometry), image, simulator, image
    )


def _recorded_run(ensemble: mps.Ensemble, data: ValidatedData) -> RepeatedRun | None:
    """Give the very call that made an ensemble, if it is remembered."""
    origin = Origin.of(ensemble)
    if origin is None or not origin.keywords or not isinstance(origin.parts[0], Snapshot):
        return None
    inputs = dict(origin.keywords)
    if ensemble.auxiliary and "auxiliary" not in inputs:
        return None
    image = inputs.pop("image", None)
    samples = inputs.pop("samples", None)
    inputs.pop("geometry", None)
    site = Site.of(samples if isinstance(samples, mps.Samples) else data.samples, ensemble.geometry, **inputs)
    return RepeatedRun(site, image, origin.parts[0].changed(realizations=1), data.comparison.image)


def _named_simulator(ensemble: mps.Ensemble) -> Snapshot[Simulator] | None:
    """Make an ensemble's simulator again from its name and settings. Further variables would be lost."""
    kind = next((kind for kind in SIMULATORS.values() if kind.__name__ == ensemble.simulator), None)
    if kind is None or ensemble.auxiliary:
        return None
    settings = {name: value for name, value in ensemble.settings.items() if name in kind.param}
    return Snapshot.of(kind()).changed(**settings | {"realizations": 1})
