"""The Compare page: which simulator suits this image and these samples?"""

from collections.abc import Sequence
from functools import partial
from string import ascii_uppercase
from typing import Any

import pandas as pd
import panel as pn
import panel_material_ui as pmui
import param

import mpsengine as mps
from mpsengine.comparison.compare import named_methods
from mpsengine.conditioning.catalogue import Arguments
from mpsengine.conditioning.domain import HardDataLike, ImageLike
from mpsengine.core.method import Snapshot
from mpsengine.core.provenance import Origin
from mpsengine.data.grid import GridLike
from mpsengine.display.results import notes_on
from mpsengine.runtime.executors import Executor
from mpsengine.simulation.catalogue import suitable_simulators
from mpsengine.simulation.runner import is_warm
from mpsengine.simulation.simulator import Simulator
from mpsviz.app.state import holding
from mpsviz.explorers.compare.views import MOST_METHODS, Views
from mpsviz.explorers.compare.work import REALIZATIONS, ComparisonRequest, Runs, usual_rivals
from mpsviz.explorers.explorer import Request
from mpsviz.explorers.simulating import DATA, SimulatingExplorer
from mpsviz.export.scripts import Script
from mpsviz.jobs import pacing
from mpsviz.jobs.background import Job
from mpsviz.plots.comparison import lettered
from mpsviz.plots.style import indicators_of
from mpsviz.widgets.downloads import Offer, grid_offer, table_offer
from mpsviz.widgets.methods import MethodMenu
from mpsviz.widgets.panes import folded
from mpsviz.widgets.parameters import QuietMenu

LETTERS = ascii_uppercase[:MOST_METHODS]
SHARED = ("realizations", "seed")  # One control sets these for every method.


class ComparisonExplorer(SimulatingExplorer):
    """Runs two to four simulators on the same image and samples, and scores them.

    It takes the arguments of `compare_simulators`, and opens on a built-in example without them. Setting any
    of those, `sample_count` or a parameter of one of `methods` updates it. `result` is the `Scorecard`.
    By default the first method is the recommended one, which follows the data as on `SimulationExplorer`.
    """

    method: Any = holding("The one of `methods` whose sliders are on show.")
    methods: Any = holding("A list of two to four simulators.")
    indicator: Any = holding("The category that the curves are about, or a cutoff.")
    direction: Any = holding("The axis of the connectivity and of the variogram on show.")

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
        methods = [self._advice.choice, *usual_rivals(self._data.first_image)] if methods is None else methods
        _check_methods(methods)
        super().__init__(methods[0], executor, methods=list(methods), **data)
        self._runs = Runs()
        self._build()
        self.param.watch(self._change, [*DATA, "methods", "indicator", "direction", "sample_count"])
        self.param.watch(lambda _: self._show_settings(), "method")
        self._advice.param.watch(lambda _: self._change(), "choice")
        self._change()

    def _build(self) -> None:
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        self._slots = [
            MethodMenu(f"Method {letter}", partial(self._put, at)) for at, letter in enumerate(LETTERS)
        ]
        self._slot_box, self._settings, self._more = (pn.Column(margin=0, **wide) for _ in range(3))
        self._edited = QuietMenu(
            pmui.RadioButtonGroup(label="Settings of", options=[], size="small", **wide),
            lambda at: setattr(self, "method", self.methods[at]),
        )
        self._focus = {
            name: QuietMenu(
                pmui.Select(label=label, options=[], size="small", width=200), partial(setattr, self, name)
            )
            for name, label in {"indicator": "Curves of", "direction": "Along"}.items()
        }
        count = self.method.realizations
        self._realizations: Any = pmui.IntSlider(
            label="Realizations of each", start=1, end=max(20, count), value=count, **wide
        )
        self._realizations.param.watch(lambda event: self._set_all(realizations=event.new), "value")
        new_seed = pmui.Button(
            label="New seed", on_click=lambda _: self._set_all(seed=self.method.seed + 1), **wide
        )
        self._views = Views([each.widget for each in self._focus.values()])
        self._controls = pn.Column(
            self._files.menu,
            self._slot_box,
            self._edited.widget,
            self._note.view,
            self._settings,
            folded("More settings", self._more, self._files.size),
            self._realizations,
            self._count,
            new_seed,
            self._download,
            self._copy,
            **wide,
        )
        self._results = self._laid_out(self._views.verdict, self._views.view)

    def _put(self, place: int, method: Any) -> None:
        methods = list(self.methods)
        if self._advice.owns(method):
            self._is_changing = True
            self._advice.take(method)
            self._is_changing = False
        if method is not None:
            if method in methods:  # It moved up when an earlier one was taken out.
                method = type(method)()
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

    def _change(self, *events: Any) -> None:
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
        kinds, slots = suitable_simulators(self._data.first_image), self._slots[: len(self.methods) + 1]
        for at, (slot, method) in enumerate(zip(slots, [*self.methods, None], strict=False)):
            is_free = self._advice.owns(method) or not any(map(self._advice.owns, self.methods))
            advised = self._advice.offered if is_free else []
            slot.show(method, [*[None] * (len(self.methods) > 2 or at > 1), *kinds], advised)
        if len(slots) != len(self._slot_box):
            self._slot_box.objects = [slot.widget for slot in slots]

    def _show_settings(self) -> None:
        if self.method not in self.methods:
            return
        self._edited.show(
            {LETTERS[at]: at for at in range(len(self.methods))}, self.methods.index(self.method)
        )
        self._note.show(self._advice, self.method)
        panel = self._panel_of(self.method, hidden=SHARED)
        if self._settings.objects != panel.common:
            self._settings.objects, self._more.objects = panel.common, panel.rest

    def _start(self, confirmed: bool = False) -> None:
        if self._input_error is None and not self._is_changing:
            self._inputs = ComparisonRequest(
                self._data, self.sample_count, named_methods(self.methods), self.indicator, self.direction
            )
        super()._start(confirmed)

    def _is_cold(self) -> bool:
        return not all(is_warm(Snapshot.of(method)) for method in self.methods)

    def _compute(self, request: Request, job: Job) -> None:
        def progress_for(name: str) -> Any:
            job.show(working := partial(self._status.working, f"Running {name}…"))
            report = pacing.reporter(job, working)
            return report if request.confirmed else pacing.unless_too_long(report)

        try:
            request.answer = card = self._runs.scorecard(job, request.inputs, self._executor, progress_for)
        except pacing.TooLong as forecast:
            earlier = " The plots are from earlier settings." * (self._drawn is not None)
            words = f"The next method may take up to {pacing.duration(forecast.args[0])}.{earlier}"
            job.show(self._status.idle, words, True)
            return
        request.settled.set()
        job.show(self._take, request.inputs, card)
        for drawing in self._views.drawings:
            job.show(drawing)
        job.show(self._status.idle, " ".join(["All the methods have run.", *notes_on(card)]))

    def _take(self, choice: ComparisonRequest, card: mps.Scorecard) -> None:
        self._drawn, self._drawn_for = card, choice
        self._status.report(warnings=card.warnings)
        self._views.take(card)
        image, size = card.ensembles[0].image, card.ensembles[0].geometry.size
        axes = [
            axis for axis, *counts in zip("xyz", size, image.geometry.size, strict=True) if min(counts) > 1
        ]
        self._focus["indicator"].show(indicators_of(image), card.indicator)
        self._focus["direction"].show(dict(zip(axes, axes, strict=True)), card.direction)

    def _reported_settings(self) -> list[tuple[str, dict[str, Any]]]:
        choice = self._drawn_for if self._drawn else self._inputs
        count = {"number of samples": choice.sample_count}
        return [(f"Settings of {name}", method.settings | count) for name, method in choice.methods.items()]

    def _reported_data(self, request: Request) -> Arguments:
        return request.inputs.inputs

    def _offers(self) -> list[Offer]:
        if (card := self._drawn) is None:
            return []
        curves = {name: table.rename_axis("place") for name, table in card.curves.items()}
        return [
            table_offer("The mean scores", "comparison", card.to_pandas),
            table_offer("Each realization's scores", "scores", card.scores.copy),
            table_offer("The curves", "curves", lambda: pd.concat(curves, names=["curve"]).reset_index()),
            *(
                grid_offer(
                    f"Realizations of {name}", f"realizations_{name[0]}", partial(lambda own: own, each)
                )
                for name, each in zip(lettered(card), card.ensembles, strict=True)
            ),
        ]

    def _write(self, script: Script) -> None:
        choice = (
            self._drawn_for
            if self._drawn and (self._request.error or self._request.is_held_back)
            else self._request.inputs
        )
        given = {**choice.inputs, "indicator": choice.indicator, "direction": choice.direction}
        named = {name: value for name, value in given.items() if value is not None}
        for name in [name for name in choice.inputs if name in named]:
            script.keep(name, named[name])
        script.keep("methods", list(choice.methods.values()))
        script.add("result = {}\nprint(result)", Origin("mps.compare_simulators(methods, {})", (), named))


def _check_methods(methods: Any) -> None:
    if not isinstance(methods, list | tuple) or not 2 <= len(methods) <= MOST_METHODS:
        raise mps.InputError(f"The page takes a list of 2 to {MOST_METHODS} simulators.")
    named_methods(methods)
