"""The Compare page: which simulator suits this image and these samples?"""

from collections.abc import Sequence
from functools import partial
from string import ascii_uppercase
from typing import TypeAlias
from zlib import crc32

import pandas as pd
import param
from param.parameterized import Event

import mpsengine as mps
from mpsengine.core.display.results import notes_on
from mpsengine.core.method import Settings, Snapshot
from mpsengine.core.provenance import Origin, given_inputs
from mpsengine.data.ensembles.rows import rows_of
from mpsengine.data.grid import GridLike
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.runner import is_warm
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.domain.domain import HardDataLike, ImageLike
from mpsengine.validation.comparison.compare import named_methods
from mpsviz.app.export.scripts import Script
from mpsviz.app.jobs import pacing
from mpsviz.app.jobs.background import Job
from mpsviz.app.state import holding, usual_method
from mpsviz.arguments import Arguments
from mpsviz.compat.material import pmui
from mpsviz.pages.compare.views import MOST_METHODS, ComparisonViews
from mpsviz.pages.compare.work import REALIZATIONS, ComparisonPlan, ComparisonRuns, usual_rivals
from mpsviz.pages.explorer import EARLIER_PLOTS, Request
from mpsviz.pages.simulating import DATA, SimulatingExplorer
from mpsviz.plots.comparison import lettered
from mpsviz.plots.style import indicators_of
from mpsviz.widgets.details import folded
from mpsviz.widgets.downloads import Offer, grid_offer, table_offer
from mpsviz.widgets.methods import MethodMenu
from mpsviz.widgets.panes import Option, button, column, menu
from mpsviz.widgets.parameters import QuietMenu

LETTERS = ascii_uppercase[:MOST_METHODS]
SHARED = ("realizations", "seed")  # One control sets these for every method.
CompareRequest: TypeAlias = Request[Simulator, ComparisonPlan, mps.Scorecard]


class ComparisonExplorer(SimulatingExplorer[ComparisonPlan, mps.Scorecard]):
    """Runs two to four simulators on the same image and samples, and scores them.

    Without data it opens on a built-in example. Setting an attribute, or a parameter of one of `methods`,
    updates it. `result` is the `Scorecard`.

    Parameters
    ----------
    image, geometry, samples, mask, **inputs
        The training image, the grid to fill, the hard data and the rest, as for `compare_simulators`.
    methods
        Two to four simulators. By default the first is the recommended one, which follows the data.
    executor
        Runs the simulations elsewhere, such as on a Dask cluster.

    Examples
    --------
    >>> image = mps.elementary_image("lines", mps.Geometry((30, 30)))
    >>> page = mpsviz.ComparisonExplorer(image, methods=[mps.DirectSampling(), mps.Snesim()])
    >>> len(page.result.ensembles)
    2
    """

    method: Simulator = holding("The one of `methods` whose sliders are on show.")
    methods: list[Simulator] = holding("A list of two to four simulators.")
    indicator: float | str | None = holding("The category that the curves are about, or a cutoff.")
    direction: str | None = holding("The axis of the connectivity and of the variogram on show.")

    _undone = ("methods", "sample_count")
    _question = "Which simulator does best here?"

    def __init__(
        self,
        image: ImageLike | None = None,
        geometry: mps.Geometry | None = None,
        samples: HardDataLike | None = None,
        mask: GridLike | None = None,
        *,
        methods: Sequence[Simulator] | None = None,
        executor: Executor | None = None,
        **inputs: object,
    ) -> None:
        data = self._take_data(
            REALIZATIONS, image=image, geometry=geometry, samples=samples, mask=mask, inputs=inputs
        )
        methods = self._usual_methods() if methods is None else methods
        _check_methods(methods)
        super().__init__(methods[0], executor, methods=list(methods), **data)
        self._runs = ComparisonRuns()
        self._build()
        self.param.watch(self._change, [*DATA, "methods", "indicator", "direction", "sample_count"])
        self.param.watch(lambda _: self._show_settings(), "method")
        self._advice.param.watch(lambda _: self._change(), "choice")
        self._change()

    def _usual_methods(self) -> list[Simulator]:
        rivals = usual_rivals(self._data)
        return rivals if self._data.image is None else [self._advice.choice, *rivals]

    def _build(self) -> None:
        self._widgets = {}
        self._slots = [MethodMenu(f"Method {own}", partial(self._put, at)) for at, own in enumerate(LETTERS)]
        self._slot_box, self._settings, self._more = column(), column(), column()
        self._edited = QuietMenu(
            pmui.RadioButtonGroup(label="Settings of", options=[], size="small", sizing_mode="stretch_width"),
            lambda at: setattr(self, "method", self.methods[at]),
        )
        self._focus = {
            name: QuietMenu(menu(label, width=200), partial(setattr, self, name))
            for name, label in {"indicator": "Curves of", "direction": "Along"}.items()
        }
        count = self.method.realizations
        look: dict[str, Option] = {"label": "Realizations of each", "sizing_mode": "stretch_width"}
        self._realizations = pmui.IntSlider(start=1, end=max(20, count), value=count, **look)
        self._realizations.param.watch(lambda event: self._set_all(realizations=event.new), "value")
        new_seed = button("New seed", lambda: self._set_all(seed=self.method.seed + 1))
        self._views = ComparisonViews([each.widget for each in self._focus.values()])
        more = folded("More settings", self._more, self._data_widgets.size)
        of_one = self._edited.widget, self._note.view, self._settings, more
        of_all = self._realizations, self._count, new_seed, self._exports
        self._controls = column(self._actions, self._data_widgets.menu, self._slot_box, *of_one, *of_all)
        self._results = self._laid_out(self._views.verdict, self._views.view)

    def _put(self, place: int, method: Simulator | None) -> None:
        methods = list(self.methods)
        if method is not None and self._advice.owns(method):
            self._is_changing = True
            self._advice.take(method)
            self._is_changing = False
        if method is not None:
            if method in methods:  # It moved up when an earlier one was taken out.
                method = usual_method(type(method))
            method.param.update(**{name: getattr(self.method, name) for name in SHARED})
        methods[place : place + 1] = [] if method is None else [method]
        self.param.update(methods=methods, method=method or methods[0])

    def _advise(self) -> None:
        """Bring the recommendation up to date. Its changes start no run, since one follows anyway."""
        advice, self._is_changing = self._advice, True
        try:
            advice.follow(self._data.arguments(self.sample_count))
            if advice.choice not in self.methods and any(map(advice.owns, self.methods)):
                self.param.update(
                    methods=[advice.choice if advice.owns(each) else each for each in self.methods],
                    method=advice.choice if advice.owns(self.method) else self.method,
                )
        finally:
            self._is_changing = False

    def _set_all(self, **settings: int) -> None:
        with self._state:  # The worker then takes only the last of the requests.
            for method in self.methods:
                method.param.update(**settings)

    def _change(self, *events: Event) -> None:
        if self._is_changing:
            return
        changed, before = {event.name for event in events}, self._data.points
        with self._checking():
            if changed & set(DATA) or self._input_error is not None:
                self._check_data()
            _check_methods(self.methods)
        if self._input_error is not None:
            self._start()
            return
        with param.discard_events(self):
            for name in {"indicator", "direction"} - changed if changed & {"image", "geometry"} else ():
                setattr(self, name, None)
            if self.method not in self.methods:
                self.method = self.methods[0]
        self._show_data(changed, before)
        self._advise()
        self._watch(self.methods, self._start)
        self._show_slots()
        self._show_settings()
        self._start()

    def _show_slots(self) -> None:
        kinds, slots = self._data.able_simulators(), self._slots[: len(self.methods) + 1]
        for at, (slot, method) in enumerate(zip(slots, [*self.methods, None], strict=False)):
            is_free = self._advice.owns(method) or not any(map(self._advice.owns, self.methods))
            advised = self._advice.offered if is_free else []
            slot.show(method, [*[None] * (len(self.methods) > 2 or at > 1), *kinds], advised)
        if len(slots) != len(self._slot_box):
            self._slot_box.objects = [slot.widget for slot in slots]

    def _show_settings(self) -> None:
        if self.method not in self.methods:
            return
        places = {LETTERS[at]: at for at in range(len(self.methods))}
        self._edited.show(places, self.methods.index(self.method))
        self._note.show(self._advice, self.method)
        panel = self._panel_of(self.method, hidden=SHARED)
        if self._widgets is not panel.by_name:
            self._widgets = panel.by_name
            self._settings.objects, self._more.objects = panel.common, panel.rest

    def _start(self, confirmed: bool = False) -> None:
        if self._input_error is None and not self._is_changing:
            methods, focus = named_methods(self.methods), (self.indicator, self.direction)
            self._inputs = ComparisonPlan(self._data, self.sample_count, methods, *focus)
        super()._start(confirmed)

    def _is_cold(self) -> bool:
        return not all(is_warm(Snapshot.of(method)) for method in self.methods)

    def _compute(self, request: CompareRequest, job: Job) -> None:
        def progress_for(name: str) -> Progress:
            job.show(self._status.working, words := f"Running {name}…")
            return self._status.progress(job, words, request.confirmed)

        def preview(number: int, ensemble: mps.Ensemble) -> None:
            if self._drawn is None:
                job.show(self._views.preview, list(request.inputs.methods), number, ensemble)

        try:
            request.answer = card = self._runs.scorecard(
                job, request.inputs, self._executor, progress_for, preview
            )
        except pacing.TooLong as forecast:
            earlier = EARLIER_PLOTS * (self._drawn is not None)
            job.show(self._status.idle, f"The next method may take up to {forecast}.{earlier}", True)
            return
        request.settled.set()
        job.show(self._take, card)
        job.show(
            self._explain_step,
            request,
            [crc32(rows_of(each)[at].tobytes()) for each in card.ensembles for at in range(len(each))],
        )
        for drawing in self._views.drawings:
            job.show(drawing, card)
        job.show(self._status.idle, " ".join(["All the methods have run.", *notes_on(card)]))

    def _take(self, card: mps.Scorecard) -> None:
        self._drawn = card
        self._status.report(warnings=card.warnings)
        self._views.take(card)
        image, size = card.ensembles[0].image, card.ensembles[0].geometry.size
        shared = map(min, size, image.geometry.size)
        axes = {axis: axis for axis, count in zip("xyz", shared, strict=True) if count > 1}
        self._focus["indicator"].show(indicators_of(image), card.indicator)
        self._focus["direction"].show(axes, card.direction)

    def _reported_settings(self) -> list[tuple[str, Settings]]:
        plan = self._shown_request.inputs if self._drawn else self._inputs
        count = {"number of samples": plan.sample_count}
        return [(f"Settings of {name}", method.settings | count) for name, method in plan.methods.items()]

    def _reported_data(self, request: CompareRequest) -> Arguments:
        return request.inputs.arguments

    def _offers(self) -> list[Offer]:
        if (card := self._drawn) is None:
            return []
        curves = {name: table.rename_axis("place") for name, table in card.curves.items()}
        named = zip(lettered(card.names), card.ensembles, strict=True)
        return [
            table_offer("The mean scores", "comparison", card.to_pandas),
            table_offer("Each realization's scores", "scores", card.scores.copy),
            table_offer("The curves", "curves", lambda: pd.concat(curves, names=["curve"]).reset_index()),
            *(grid_offer(f"Realizations of {name}", f"realizations_{name[0]}", each) for name, each in named),
        ]

    def _write(self, script: Script) -> None:
        plan = self._sound_request.inputs
        given = {**plan.arguments, "indicator": plan.indicator, "direction": plan.direction}
        named = given_inputs(given)
        for name in [name for name in plan.arguments if name in named]:
            script.keep(name, named[name])
        script.keep("methods", list(plan.methods.values()))
        script.add("result = {}\nprint(result)", Origin("mps.compare_simulators(methods, {})", (), named))


def _check_methods(methods: object) -> None:
    if not isinstance(methods, list | tuple) or not 2 <= len(methods) <= MOST_METHODS:
        raise mps.InputError(f"The page takes a list of 2 to {MOST_METHODS} simulators.")
    named_methods(methods)
