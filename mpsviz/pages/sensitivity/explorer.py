"""The Sensitivity page: does a conclusion survive a change of settings?"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import pandas as pd
import panel as pn
import param
from param.parameterized import Event

import mpsengine as mps
from mpsengine.core.method import Method, Settings, Snapshot, is_field, runs_together
from mpsengine.core.provenance import Origin
from mpsengine.core.wording import value_text
from mpsengine.data.grid import GridLike
from mpsengine.data.tables.as_samples import SamplesLike
from mpsengine.runtime.executors import Executor
from mpsengine.selection.study import ImagesLike
from mpsengine.simulation.published import stated_settings
from mpsengine.simulation.simulator import Simulator
from mpsengine.sweeps.design import SAMPLE_COUNT, check_method, listed_values
from mpsengine.sweeps.notation import values_text
from mpsengine.validation.patterns.inputs import RealizationsLike
from mpsviz.app.advice import Advice, advised_title
from mpsviz.app.export.scripts import Script
from mpsviz.app.jobs import pacing
from mpsviz.app.jobs.background import Job
from mpsviz.app.project import EXAMPLE_SAMPLES, subset_of
from mpsviz.app.state import holding
from mpsviz.arguments import Arguments
from mpsviz.compat.material import pmui
from mpsviz.pages.explorer import EARLIER_PLOTS, Request, SamplingExplorer
from mpsviz.pages.history import Values as Controls
from mpsviz.pages.sensitivity import plans
from mpsviz.pages.sensitivity.offers import offers_for
from mpsviz.pages.sensitivity.plans import SweepPlan, method_title
from mpsviz.pages.sensitivity.screening import ScreeningPanel
from mpsviz.pages.sensitivity.views import SweepViews
from mpsviz.pages.sensitivity.waiting import waiting_words
from mpsviz.pages.sensitivity.work import Findings, SweepRuns
from mpsviz.plots.drawing import DRAWING
from mpsviz.plots.markup import small
from mpsviz.plots.style import short
from mpsviz.widgets.details import Details
from mpsviz.widgets.downloads import Downloads, Offer, table_offer
from mpsviz.widgets.panes import column, menu, text_pane
from mpsviz.widgets.parameters import described
from mpsviz.widgets.ranges import RangeWidgets, Values

DATA = ("samples", "images", "geometry", "image", "realizations", "inputs")
CHOICES = ("method", "parameters", "sample_count", "repeats", "timed")
SensitivityRequest: TypeAlias = Request[Method, SweepPlan, pd.DataFrame]


class SensitivityExplorer(SamplingExplorer[Method, SweepPlan, pd.DataFrame, Findings]):
    """Sweeps one or two parameters of a method. A click on a setting applies it to the method.

    Without data it opens on a built-in example. Setting an attribute, or a parameter of `method`, updates
    it. `result` is the sweep's table.

    Parameters
    ----------
    samples, images, geometry, image, realizations, **inputs
        The data, of which each method takes what its `run` needs.
    method
        The method to sweep. Pass another explorer's `method`, and a click moves that explorer's sliders.
    parameters
        {name: values} for one parameter or two, as the values of `sweep`.
    repeats, timed
        How many seeds each setting is run with, and whether each run is timed alone.
    executor
        Makes the runs elsewhere, such as on a Dask cluster.

    Examples
    --------
    >>> images = [mps.elementary_image(kind, mps.Geometry((30, 30))) for kind in ("lines", "checkerboard")]
    >>> page = mpsviz.SensitivityExplorer(images[1].sample(200), images, parameters={"tolerance": [0, 0.1]})
    >>> page.result["tolerance"].unique().tolist()
    [0.0, 0.1]
    """

    method: Method = holding("The method to sweep; it gives the other settings.")
    parameters: Mapping[str, Iterable[object]] = holding("{name: values}, for one parameter or two.")
    samples: SamplesLike | None = holding("All the samples.")
    images: ImagesLike | None = holding("The candidate training images.")
    geometry: mps.Geometry | None = holding("The grid that the samples lie on, and that simulators fill.")
    image: GridLike | None = holding("For a method that takes one image; by default the first.")
    realizations: RealizationsLike | None = holding("For validation; by default, a few are simulated.")
    inputs: Arguments = holding("The further inputs of a simulator's `run`, by name.", {})
    sample_count = param.Integer(
        default=0,
        bounds=(0, None),
        label="Number of samples",
        doc="Only this many of the samples are used, drawn at random.",
    )
    repeats = param.Integer(
        default=3, bounds=(1, None), label="Repeats", doc="The runs of each setting, each with its own seed."
    )
    timed = param.Boolean(
        default=True, label="Time each run alone", doc="Without this, runs share work and finish sooner."
    )

    _question = "Does the conclusion survive other settings?"
    _undone = CHOICES

    def __init__(
        self,
        samples: SamplesLike | None = None,
        images: ImagesLike | None = None,
        geometry: mps.Geometry | None = None,
        *,
        method: Method | None = None,
        parameters: Mapping[str, Iterable[object]] | None = None,
        image: GridLike | None = None,
        realizations: RealizationsLike | None = None,
        repeats: int = 3,
        timed: bool = True,
        executor: Executor | None = None,
        **inputs: object,
    ) -> None:
        on_example = samples is None and images is None and image is None
        if on_example:
            samples, images, own_geometry = mps.example()
            geometry, image = geometry or own_geometry, None if realizations is not None else images[1]
        self._data = plans.checked_data(samples, images, geometry, image, realizations, inputs)
        self._advice = Advice()
        self._advise(None if not on_example else EXAMPLE_SAMPLES, None if method else parameters)
        self._methods = plans.usual_methods(method, samples is not None, self._advice)
        if method is None:
            method = self._advice.choice if samples is None else next(iter(self._methods.values()))
        self._ranges: dict[str, Mapping[str, Values]] = {}  # What each method was last given, by title.
        simulators = [title for title, each in self._methods.items() if isinstance(each, Simulator)]
        self._counts = dict.fromkeys(simulators * on_example, EXAMPLE_SAMPLES)
        super().__init__(
            method,
            executor=executor,
            **dict(zip(DATA, (samples, images, geometry, image, realizations, inputs), strict=True)),
            parameters=self._first_parameters(method) if parameters is None else parameters,
            sample_count=self._counts.get(method_title(method), self._total),
            repeats=repeats,
            timed=timed,
        )
        self._inputs = self._plan()
        self._runs, self._quick_runs = SweepRuns(self._inputs), SweepRuns(replace(self._inputs, timed=False))
        self._live_runs = self._runs, self._inputs  # Those that the plots follow.
        self._hidden = self._outdated = self._is_advising = False
        self._advice.param.watch(lambda _: self._change(), "choice")
        self._build()
        self._watch([method], self._change)
        self.param.watch(self._change, [*DATA, *CHOICES])
        self._show_plan()
        self._start()

    @property
    def _total(self) -> int:
        return len(self._data.samples or ())

    def _advise(self, count: int | None, parameters: object) -> None:
        """Keep this page's own recommendation up to date. One that another page shares is that page's."""
        data, advice = self._data, self._advice
        with suppress(mps.InputError):  # The sweep says what is wrong, if it needs these data at all.
            image = data.images[0] if data.image is None else data.image
            samples = subset_of(data.samples, count)
            advice.follow({"image": image, "geometry": data.geometry, "samples": samples, **data.inputs})
        if isinstance(parameters, Mapping):
            advice.form_with(parameters)

    def _follow_advice(self, changed: set[str]) -> None:
        advice, self._is_advising = self._advice, True
        try:
            if "method" in changed and isinstance(self.method, Simulator):
                advice.take(self.method)
            self._advise(self.sample_count, self.parameters if "parameters" in changed else None)
            if self.method is not advice.choice:
                count, self.method = self.sample_count, advice.choice
                self._take_method(changed - {"method"})
                self.sample_count = count
        finally:
            self._is_advising = False

    def _first_parameters(self, method: Method) -> dict[str, Values]:
        offers = offers_for(type(method), self._data)
        names = [name for name in plans.FIRST_PARAMETERS.get(type(method), ()) if name in offers]
        return {name: offers[name].values for name in names or list(offers)[:1]}

    def _build(self) -> None:
        self._menu = menu("Method")
        self._menu.param.watch(lambda event: setattr(self, "method", self._methods[event.new]), "value")
        self._axes = [
            RangeWidgets(label, partial(self._set_range, place), self._refuse)
            for place, label in enumerate(("Parameter", "Second parameter"))
        ]
        self._repeats = pmui.IntSlider(start=1, end=10, value=1, **described(self.param.repeats))
        self._count_box, self._others = column(self._count), text_pane()
        self._views = SweepViews(self._apply)
        self._applied = text_pane(align="center")
        self._controls = column(
            self._actions,
            self._menu,
            *(axis.view for axis in self._axes),
            self._repeats,
            self._count_box,
            pmui.Checkbox.from_param(self.param.timed, margin=(0, 10)),
            self._others,
            Downloads(self._offers, label="Download the table as CSV", direct=True),
            Downloads(self._report_offers, label="Download a report", direct=True),
            self._copy,
        )
        menus = pn.Row(self._views.menus, self._applied, margin=0, sizing_mode="stretch_width")
        self._screening = ScreeningPanel(lambda: self._inputs, self._executor)
        self._details = Details(
            {"Time and accuracy": self._views.tradeoffs, "Screen many at once": self._screening.view}
        )
        self._results = self._laid_out(self._views.verdict, menus, self._views.view, self._details)
        self._copy.margin = (4, 10)
        self._repeats.value = min(self.repeats, 10)
        self._repeats.param.watch(lambda event: setattr(self, "repeats", event.new), "value")

    def _usual_values(self) -> Controls:
        """The method's own settings belong to its own page."""
        usual = {name: type(self).param[name].default for name in ("repeats", "timed")}
        usual["parameters"] = self._first_parameters(self.method)
        return {(self, name): value for name, value in usual.items()}

    def _history_data(self) -> object:
        return self._data

    def _set_range(self, place: int, name: str, values: Values) -> None:
        chosen = list(self._inputs.values.items())
        chosen[place : place + 1] = [(name, listed_values(name, values))] if name else []
        self.parameters = dict(chosen)

    def _plan(self) -> SweepPlan:
        if not isinstance(self.parameters, Mapping) or len(self.parameters) not in (1, 2):
            raise mps.InputError("The page sweeps one parameter or two. Pass {'tolerance': [0, 0.1]}, say.")
        if "seed" in self.parameters:
            raise mps.InputError("The page varies the seed through repeats. Choose another parameter.")
        values = {name: listed_values(name, each) for name, each in self.parameters.items()}
        method = Snapshot.of(self.method)
        return SweepPlan(self._data, method, values, self.sample_count, self.repeats, self.timed)

    def _change(self, *events: Event) -> None:
        if self._is_advising:
            return
        changed, before, total = {event.name for event in events}, self._inputs, self._total
        try:
            if changed & set(DATA) or self._input_error is not None:
                self._data = plans.checked_data(*(getattr(self, name) for name in DATA))
            if "method" in changed:
                self._take_method(changed)
            if self._total != total and "sample_count" not in changed:
                self._counts.clear()
            self._limit_sample_count(self._total, self._total != total and "sample_count" not in changed)
            if self._advice.owns(self.method):
                self._follow_advice(changed)
            self._inputs, failed, self._input_error = self._plan(), self._input_error, None
        except mps.InputError as error:
            self._input_error = error
            self._start()
            return
        self._show_plan()
        if self._inputs.key != before.key or failed is not None:
            self._applied.object = ""
            self._start()
        elif self._drawn is not None and not self._hidden:
            self._views.mark = self._drawn.plan.places_of(self.method, self.sample_count)
            self._views.draw()
            self._note_settings()

    def _take_method(self, changed: set[str]) -> None:
        check_method(self.method)
        self._methods[title := method_title(self.method)] = self.method
        self._watch([self.method], self._change)
        with param.discard_events(self):
            if "parameters" not in changed:
                self.parameters = self._ranges.get(title) or self._first_parameters(self.method)
            if "sample_count" not in changed:
                self.sample_count = self._counts.get(title, self._total)

    def _show_plan(self) -> None:
        plan, title = self._inputs, method_title(self.method)
        kind, chosen = plan.method.kind, [*plan.values.items(), ("", [])]
        self._ranges[title], self._counts[title] = plan.values, plan.sample_count
        suited = [name for name, each in self._methods.items() if name == title or self._offers_method(each)]
        self._menu.param.update(options=suited, value=title)
        self._screening.offer()
        offers = offers_for(kind, self._data)
        for place, axis in enumerate(self._axes):
            free = {name: each for name, each in offers.items() if name != chosen[1 - place][0]}
            axis.show(free, *chosen[place], optional=place > 0)
        self._repeats.param.update(end=max(self._repeats.end, self.repeats), value=self.repeats)
        has_samples = bool(self._total) and plans.takes_samples(kind)
        self._count_box.visible = has_samples and SAMPLE_COUNT not in plan.values
        others = [
            f"{name} {'from a field' if is_field(value) else value_text(value)}"
            for name, value in stated_settings(plan.base).items()
            if name not in plan.values
        ]
        if issubclass(kind, Simulator) and isinstance(self._data.image, mps.Grid) and self._data.image.name:
            others.insert(0, f"the image {short(self._data.image.name)}")
        self._others.object = small(f"Other settings: {', '.join(others) or 'the defaults'}.")

    def _offers_method(self, method: Method) -> bool:
        """Recommended quilting is offered only where it is the recommendation."""
        if advised_title(method) and isinstance(method, mps.Quilting):
            return bool(method.reason)
        return self._data.suits(method)

    def _share(self, methods: Mapping[Method, int | None]) -> None:
        """Take methods from elsewhere, each with the number of samples that it is used with there."""
        for method, count in methods.items():
            self._methods[title := method_title(method)] = method
            self._counts[title] = self._total if count is None else count
        self.method = self._methods[method_title(self.method)]
        self.sample_count = self._counts.get(method_title(self.method), self._total)
        self._show_plan()

    def _show(self, shown: bool) -> None:
        """While the page is hidden, a sweep that has begun goes on, but no new one starts."""
        self._hidden = not shown
        if shown and self._outdated:
            self._start()
        elif shown:
            self._change()

    def _start(self, confirmed: bool = False) -> None:
        self._outdated = self._hidden
        if self._hidden:
            self._background.cancel()
        else:
            super()._start(confirmed)

    def _stop(self) -> None:
        self._background.cancel()
        with self._state, DRAWING:
            runs, plan = self._live_runs
            findings = runs.so_far(plan)
            if findings is not None and findings.done:
                self._take(findings)
                self._views.draw()
        done = f" after {findings.done:,} of {findings.total:,} runs" if findings else ""
        earlier = EARLIER_PLOTS * bool(self._drawn and not (findings and findings.done))
        self._status.idle(f"Stopped{done}. Run goes on from there.{earlier}", can_run=True)

    def _is_cold(self) -> bool:
        return self._drawn is None

    def _compute(self, request: SensitivityRequest, job: Job) -> None:
        def draw(findings: Findings) -> None:
            job.show(self._take, findings)
            for drawing in self._views.drawings if findings.done else ():
                job.show(drawing)

        def sweep(runs: SweepRuns, own: SweepPlan, words: str, show: Callable[[Findings], None]) -> Findings:
            job.show(self._status.working, words)
            progress = self._status.progress(job, words, request.confirmed)
            return job.shared(own.shared_key, partial(runs.make, own, self._executor, progress, show))

        plan, quick = request.inputs, replace(request.inputs, timed=False)
        if self._runs.plan.basis != plan.basis:
            self._runs, self._quick_runs = SweepRuns(plan), SweepRuns(quick)
        # Runs that share their scans fill the plots many times sooner. Only the times must then wait.
        is_timing, has_picture = plan.timed and runs_together(plan.method.kind) and not plan.simulates, False
        try:
            if is_timing:
                self._live_runs = self._quick_runs, quick
                draw(sweep(self._quick_runs, quick, "Sweeping…", draw))
                has_picture = True
            else:
                self._live_runs = self._runs, plan
            words, show = ("Timing each run alone…", lambda _: None) if has_picture else ("Sweeping…", draw)
            findings = sweep(self._runs, plan, words, show)
        except pacing.TooLong as forecast:
            runs, own = self._live_runs
            so_far = None if has_picture else runs.so_far(own)
            if not has_picture and (rough := plan.estimate()) is not None:
                with suppress(pacing.TooLong):
                    so_far = sweep(SweepRuns(rough), rough, "Estimating…", lambda _: None)
            if so_far is not None:
                draw(so_far)
            job.show(
                self._status.idle, waiting_words(str(forecast), own, so_far, self._drawn, has_picture), True
            )
            return
        request.answer = findings.table.copy()
        request.settled.set()
        draw(findings)
        job.show(self._status.idle, f"All {findings.total:,} runs are done.")

    def _take(self, findings: Findings) -> None:
        self._status.report(warnings=findings.warnings)
        if findings.done:
            self._drawn = findings
            self._views.mark = findings.plan.places_of(self.method, self.sample_count)
            self._views.take(findings)

    def _apply(self, places: tuple[int, ...]) -> None:
        assert self._drawn is not None
        plan = self._drawn.plan
        if plan.method.kind is not type(self.method):  # The plots are still those of another method.
            return
        setting = {name: values[at] for (name, values), at in zip(plan.values.items(), places, strict=True)}
        wanted: Settings = setting | plan.needs
        own = {name: value for name, value in wanted.items() if name in plan.method.settings}
        self.method.param.update(**own)
        if SAMPLE_COUNT in setting:
            self.sample_count = own[SAMPLE_COUNT] = setting[SAMPLE_COUNT]
        words = ", ".join(f"{name} {value_text(value)}" for name, value in own.items())
        said = f"{self._hand_on(own)} now has {words}." if own else "No page has that setting."
        self._applied.object = small(said)

    def _hand_on(self, setting: Settings) -> str:
        """Finish what a click began, and name what took the setting."""
        return "The method"

    def _reported_data(self, request: SensitivityRequest) -> Arguments:
        data = request.inputs.data
        return {name: getattr(data, name) for name in DATA[:-1]} | dict(data.inputs)

    def _reported_settings(self) -> list[tuple[str, Settings]]:
        plan = self._drawn.plan if self._drawn else self._inputs
        swept = {name: values_text(values) for name, values in plan.values.items()}
        return [("The sweep", {**swept, "repeats": plan.seed_count}), *super()._reported_settings()]

    def _offers(self) -> list[Offer]:
        return [] if self._drawn is None else [table_offer("The table", "sweep", self._drawn.table.copy)]

    def _write(self, script: Script) -> None:
        plan = self._sound_request.inputs
        named = plan.inputs(SAMPLE_COUNT in plan.values)
        for name, value in [*named.items(), ("method", plan.base), ("values", plan.values)]:
            script.keep(name, value)
        options = {"repeats": plan.seed_count, "validation": plan.validation, "timed": plan.timed or None}
        keywords = named | {name: value for name, value in options.items() if value is not None}
        script.add("result = {}", Origin("mps.sweep(method, values, {})", (), keywords))
        measure = self._views.measure.value if self._drawn and self._drawn.plan.key == plan.key else None
        summary = "mps.sensitivity(result, {})" if measure else "mps.sensitivity(result)"
        script.add(f"print({summary})", measure)
        self._screening.task.write(script, "screening")

    def _close(self) -> None:
        super()._close()
        self._screening.task.background.cancel()
