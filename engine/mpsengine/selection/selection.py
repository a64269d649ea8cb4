"""Which training image do the data support?"""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import param

from mpsengine.core.errors import InputError, warn
from mpsengine.core.method import Method, Traits, checked_setting, settings_of
from mpsengine.core.parameters import Radii
from mpsengine.data.geometry import Geometry
from mpsengine.display.progress import with_progress_bar
from mpsengine.runtime.threads import Progress
from mpsengine.search.scan import HIGHEST_ORDER
from mpsengine.selection.ranking import rank, trace
from mpsengine.selection.results import OrderCurve, Ranking
from mpsengine.selection.shared_scans import rank_together
from mpsengine.selection.study import Study, prepare


class Selection(Method):
    """Ranks training images by how often they hold the patterns found in the samples.

    The samples nearest each node of a grid form an *event*, which is sought at every placement in
    every image. Relative compatibility shares each event among the images by how often they hold
    it. Absolute compatibility is the share of events that an image holds at all.

    At low orders the result reflects proportions more than shapes. At high orders few events are
    valid or found, and it turns erratic; `curve` shows where.

    Pérez, C. (2013), Training image selection and model validation using multiple point statistics,
    MSc thesis, Universidad de Chile, section 3.1.
    """

    orders: Any = param.Range(
        default=(5, 15),
        bounds=(1, HIGHEST_ORDER),
        softbounds=(1, 30),
        step=1,
        label="Event order range",
        doc="The fewest and the most samples in an event; higher orders test larger patterns.",
    )
    tolerance: Any = param.Number(
        default=0.0,
        bounds=(0, 1),
        step=0.01,
        label="Tolerance",
        doc="The share of an event's samples that may disagree with the image in a match.",
    )
    scan: Any = param.Selector(
        default="exhaustive",
        objects=["exhaustive", "direct"],
        label="Scan",
        doc="Count every match (exhaustive), or stop at the first on a random path (direct).",
    )
    fraction: Any = param.Number(
        default=1.0,
        bounds=(0, 1),
        inclusive_bounds=(False, True),
        softbounds=(0.01, 1),
        step=0.01,
        label="Fraction f",
        doc="The share of an image that direct sampling visits before it gives up.",
    )
    radii: Any = Radii(
        default=(25, 25, 25),
        label="Search radii",
        doc="How far an event reaches along x, y and z, in nodes; an axis one node thick ignores its radius.",
    )
    epsilon: Any = param.Number(
        default=None,
        bounds=(0, None),
        inclusive_bounds=(False, True),
        label="Epsilon",
        doc="Continuous values agree if they differ by less than this; by default 5% of the samples' range.",
    )
    max_events: Any = param.Integer(
        default=None,
        bounds=(1, None),
        label="Most events",
        doc="Scan at most this many valid events, drawn at random; by default, all.",
    )
    seed: Any = param.Integer(
        default=0, bounds=(0, None), label="Seed", doc="Fixes the random paths and the draw of events."
    )

    traits = Traits("Selection", shared=("radii", "epsilon"), needs={"fraction": {"scan": "direct"}})

    @with_progress_bar("Ranking")
    def run(
        self, samples: Any, images: Any, geometry: Geometry | None = None, *, progress: Progress | None = None
    ) -> Ranking:
        """Rank the images.

        Parameters
        ----------
        samples
            `Samples`, or a DataFrame with x, y, perhaps z, and the variable.
        images
            Grids or arrays, of any sizes but one spacing.
        geometry
            The grid that the samples migrate to. By default, the cells of the first image's lattice
            that just cover them.
        progress
            Called with (done, total) now and then. An exception from it cancels the run.
        """
        start, settings = time.perf_counter(), settings_of(self)
        ranking = rank(_prepared(samples, images, geometry, settings), settings, progress)
        if ranking.best is None:
            warn(ranking.verdict)
        return _finished(ranking, time.perf_counter() - start)

    @with_progress_bar("Ranking at each order")
    def curve(
        self,
        samples: Any,
        images: Any,
        geometry: Geometry | None = None,
        *,
        orders: Iterable[int] | None = None,
        progress: Progress | None = None,
    ) -> OrderCurve:
        """Rank the images at each of `orders` alone; by default, each order in the method's range."""
        start, settings = time.perf_counter(), settings_of(self)
        if orders is None:
            orders = range(settings["orders"][0], settings["orders"][1] + 1)
        listed = list(orders) if isinstance(orders, Iterable) else []
        if not listed:
            raise InputError(f"orders is {orders!r}. List the orders for the curve, such as [5, 10, 15].")
        checked = [checked_setting(type(self), "orders", (order, order))[0] for order in listed]
        curve = trace(_prepared(samples, images, geometry, settings), settings, checked, progress)
        return replace(curve, seconds=time.perf_counter() - start)

    @staticmethod
    def _run_together(
        inputs: dict[str, Any], variants: Sequence[dict[str, Any]], progress: Progress
    ) -> Iterator[tuple[int, Ranking | InputError]]:
        start = time.perf_counter()
        study = _prepared(inputs["samples"], inputs["images"], inputs.get("geometry"), variants[0])
        shared = (time.perf_counter() - start) / len(variants)
        for number, made in rank_together(study, variants, progress):
            yield number, made if isinstance(made, InputError) else _finished(made, made.seconds + shared)


def _finished(ranking: Ranking, seconds: float) -> Ranking:
    unranked = (ranking.verdict,) if ranking.best is None else ()
    return replace(ranking, warnings=(*ranking.warnings, *unranked), seconds=seconds)


def _prepared(samples: Any, images: Any, geometry: Geometry | None, settings: dict[str, Any]) -> Study:
    study = prepare(samples, images, geometry, settings["radii"], settings["epsilon"])
    for message in study.warnings:
        warn(message)
    return study
