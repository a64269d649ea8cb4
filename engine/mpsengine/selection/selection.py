"""Which training image do the data support?"""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import param

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, warn
from mpsengine.core.method import Method, Traits, checked_setting, settings_of
from mpsengine.core.parameters import Radii
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.runtime.threads import Progress
from mpsengine.search.scan import HIGHEST_ORDER
from mpsengine.selection.ranking import rank, trace_curve
from mpsengine.selection.results import OrderCurve, Ranking
from mpsengine.selection.settings import SelectionSettings
from mpsengine.selection.shared_scans import rank_together
from mpsengine.selection.study import ImagesLike, Study, prepare_study
from mpsengine.simulation import declarations
from mpsengine.site.fields import LocalEnds
from mpsengine.site.knowledge.trends import Trend
from mpsengine.site.site import Site
from mpsengine.site.statements.statement import FieldLike


class Selection(Method):
    """Ranks training images by how often they hold the patterns found in the samples.

    The samples nearest each node of a grid form a *data event*, which is sought at every placement in
    every image. Relative compatibility shares each event among the images by how often they hold
    it. Absolute compatibility is the share of events that an image holds at all.

    An event's *order* is its number of samples. At low orders the result reflects proportions more than
    shapes. At high orders few events are valid or found, and it turns erratic; `curve` shows where.

    By default the rock is assumed to lie as the images do, and to have no trend. If it is turned, a wrong
    image can win decisively, so set `fit`, or give `rotation` a range.

    Pérez, C. (2013), Training image selection and model validation using multiple point statistics,
    MSc thesis, Universidad de Chile, section 3.1.

    Examples
    --------
    >>> images = [mps.elementary_image(kind, mps.Geometry((30, 30))) for kind in ("lines", "checkerboard")]
    >>> mps.Selection(orders=(5, 10)).run(images[1].sample(200), images).best.name
    'Checkerboard'
    """

    orders = param.Range(
        default=(5, 15),
        bounds=(1, HIGHEST_ORDER),
        softbounds=(1, 30),
        step=1,
        label="Event order range",
        doc="A data event has between these numbers of samples; higher orders test larger patterns.",
    )
    tolerance = param.Number(
        default=0.0,
        bounds=(0, 1),
        step=0.01,
        label="Tolerance",
        doc="In a match, this share of a data event's samples may disagree with the training image.",
    )
    scan: "param.Parameter[str]" = param.Selector(
        default="exhaustive",
        objects=["exhaustive", "direct"],
        label="Scan",
        doc="The exhaustive scan counts every match. The direct scan, which Pérez calls direct "
        "sampling, stops at the first on a random path; it only ranks, and simulates nothing.",
    )
    fraction = param.Number(
        default=1.0,
        bounds=(0, 1),
        inclusive_bounds=(False, True),
        softbounds=(0.01, 1),
        step=0.01,
        label="Fraction f",
        doc="The direct scan gives up on a data event after this share of each training image. The "
        "exhaustive scan ignores it.",
    )
    radii = Radii(
        default=(25, 25, 25),
        label="Search radii",
        doc="How far an event reaches along x, y and z, in nodes; an axis one node thick ignores its radius.",
    )
    epsilon = param.Number(
        default=None,
        bounds=(0, None),
        inclusive_bounds=(False, True),
        label="Epsilon",
        doc="Continuous values agree if they differ by less than this; by default 5% of the samples' range.",
    )
    max_events = param.Integer(
        default=None,
        bounds=(1, None),
        label="Most events",
        doc="To save time, only this many data events are looked for, drawn at random. By default all are.",
    )
    seed = param.Integer(
        default=0,
        bounds=(0, None),
        label="Seed",
        doc="The same seed gives the same random paths and the same draw of data events.",
    )
    rotation = declarations.angle(
        "Rotation",
        "The degrees by which the rock may be turned against the images, clockwise; a data event is sought "
        "at angles 10 degrees apart over this range.",
    )
    fit: "param.Parameter[str]" = param.Selector(
        default="none",
        objects=["none", "shape"],
        label="Fit to the samples",
        doc="With shape, each image is turned and stretched to fit the samples, and then ranked. "
        "With none, it is ranked as given.",
    )

    traits = Traits(
        "Selection", shared=("radii", "epsilon", "rotation", "fit"), needs={"fraction": {"scan": "direct"}}
    )

    @with_progress_bar("Ranking")
    def run(
        self,
        samples: SamplesLike,
        images: ImagesLike,
        geometry: Geometry | None = None,
        *,
        orientations: FieldLike | LocalEnds | None = None,
        auxiliary: Sequence[Trend] | None = None,
        progress: Progress | None = None,
    ) -> Ranking:
        """Rank training images by their compatibility with the samples.

        Parameters
        ----------
        samples
            The hard data: `Samples`, or a DataFrame with x, y, perhaps z, and the variable.
        images
            The candidates: grids or arrays, of any sizes but one spacing.
        geometry
            The grid that the samples migrate to. By default, the cells of the first image's lattice
            that just cover them.
        orientations
            The degrees by which the rock is turned at each place, as a grid or at a few points. `rotation`
            is added to them.
        auxiliary
            Trends, as a list of pairs: (a list with the values over each image, the values over the grid).
            A data event is then sought only where an image's trend is near its own.
        progress
            Called with (done, total) now and then. An exception from it cancels the run.

        Returns
        -------
        Ranking
            Each image's relative and absolute compatibility, with the `best` image and a `verdict`.
        """
        start = time.perf_counter()
        settings = cast(SelectionSettings, settings_of(self))
        study = _study_of_call(
            settings, samples, images, geometry, orientations=orientations, auxiliary=auxiliary
        )
        ranking = rank(study, settings, progress)
        if ranking.best is None:
            warn(ranking.verdict)
        return _as_reported(ranking, time.perf_counter() - start)

    @with_progress_bar("Ranking at each order")
    def curve(
        self,
        samples: SamplesLike,
        images: ImagesLike,
        geometry: Geometry | None = None,
        *,
        orders: Iterable[int] | None = None,
        orientations: FieldLike | LocalEnds | None = None,
        auxiliary: Sequence[Trend] | None = None,
        progress: Progress | None = None,
    ) -> OrderCurve:
        """Rank the images once for each order, with data events of that order alone.

        Parameters
        ----------
        samples, images, geometry, orientations, auxiliary, progress
            As for `run`.
        orders
            The orders to try. By default they are all those in the method's range.

        Returns
        -------
        OrderCurve
            Each image's compatibility at each order.
        """
        start = time.perf_counter()
        settings = cast(SelectionSettings, settings_of(self))
        if orders is None:
            lowest, highest = settings["orders"]
            orders = range(lowest, highest + 1)
        listed = list(orders) if isinstance(orders, Iterable) else []
        if not listed:
            raise InputError(f"orders is {orders!r}. List the orders for the curve, such as [5, 10, 15].")
        checked_orders = [checked_setting(type(self), "orders", (order, order))[0] for order in listed]
        study = _study_of_call(
            settings, samples, images, geometry, orientations=orientations, auxiliary=auxiliary
        )
        curve = trace_curve(study, settings, checked_orders, progress)
        return replace(curve, seconds=time.perf_counter() - start)

    @staticmethod
    def _run_together(
        inputs: Mapping[str, Any], variants: Sequence[Mapping[str, object]], progress: Progress
    ) -> Iterator[tuple[int, Ranking | InputError]]:
        """Prepare one study for all the variants, and charge each an equal part of the time for that."""
        start = time.perf_counter()
        all_settings = cast(Sequence[SelectionSettings], variants)
        arguments = {name: argument for name, argument in inputs.items() if name != "progress"}
        study = _study_of_call(all_settings[0], **arguments)
        shared_seconds = (time.perf_counter() - start) / len(variants)
        for number, outcome in rank_together(study, all_settings, progress):
            if isinstance(outcome, InputError):
                yield number, outcome
            else:
                yield number, _as_reported(outcome, outcome.seconds + shared_seconds)


def _as_reported(ranking: Ranking, seconds: float) -> Ranking:
    """Give a ranking the time of the whole call. If it has no leader, its verdict is a warning too."""
    warnings = ranking.warnings
    if ranking.best is None:
        warnings += (ranking.verdict,)
    return replace(ranking, warnings=warnings, seconds=seconds)


def _study_of_call(
    settings: SelectionSettings,
    samples: SamplesLike,
    images: ImagesLike,
    geometry: Geometry | None = None,
    **steering: object,
) -> Study:
    """Prepare a study from the arguments of a public call, and pass on its warnings."""
    site = Site.of(as_samples(samples), geometry, **steering)
    study = prepare_study(
        site, images, settings["radii"], settings["epsilon"], settings["rotation"], settings["fit"]
    )
    for message in study.warnings:
        warn(message)
    return study
