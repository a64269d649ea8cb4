"""The Sensitivity page: does a conclusion survive a change of settings?"""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

import mpsengine as mps
from mpsengine.conditioning.catalogue import Arguments
from mpsengine.core.method import Method, Settings, Snapshot, changed_settings, is_field
from mpsengine.core.provenance import Origin
from mpsengine.core.wording import value_text
from mpsengine.simulation.deferring import is_deferred
from mpsengine.simulation.simulator import Simulator
from mpsengine.sweeps.design import SAMPLE_COUNT, check_method, listed_values
from mpsengine.sweeps.notation import values_text
from mpsviz.app.advice import Advice, advised_title
from mpsviz.app.project import EXAMPLE_SAMPLES, subset_of
from mpsviz.app.state import holding
from mpsviz.explorers.explorer import Request, SamplingExplorer
from mpsviz.explorers.sensitivity import inputs as choices
from mpsviz.explorers.sensitivity.offers import offers_for
from mpsviz.explorers.sensitivity.views import Views
from mpsviz.explorers.sensitivity.work import Findings, Runs
from mpsviz.export.scripts import Script
from mpsviz.jobs import pacing
from mpsviz.jobs.background import Job
from mpsviz.plots.drawing import DRAWING
from mpsviz.plots.markup import small
from mpsviz.plots.style import short
from mpsviz.widgets.downloads import Downloads, Offer, table_offer
from mpsviz.widgets.panes import text_pane
from mpsviz.widgets.ranges import RangeWidgets

DATA = ("samples", "images", "geometry", "image", "realizations", "inputs")
CHOICES = ("method", "parameters", "sample_count", "repeats", "timed")


class SensitivityExplorer(SamplingExplorer):
    """Sweeps one or two parameters of a method. A click on a setting applies it to the method.

    It opens on a built-in example without data. `parameters` is as the values of `sweep`. Setting it, any
    other argument but `executor`, `sample_count` or a parameter of `method` updates the page. Pass another
    explorer's `method`, and a click moves that explorer's sliders. `result` is the sweep's table.
    """

    method: Any = holding("The method to sweep; it gives the other settings.")
    parameters: Any = holding("{name: values}, for one parameter or two.")
    samples: Any = holding("All the samples.")
    images: Any = holding("The candidate training images.")
    geometry: Any = holding("The grid that the samples lie on, and that simulators fill.")
    image: Any = holding("For a method that takes one image; by default the first.")
    realizations: Any = holding("For validation; by default, a few are simulated.")
    inputs: Arguments = holding("The further inputs of a simulator's `run`, by name.", {})
    sample_count: Any = param.Integer(
        default=0, bounds=(0, None), label="Number of samples", doc="Use this many, drawn at random."
    )
    repeats: Any = param.Integer(
        default=3, bounds=(1, None), label="Repeats", doc="The runs of each setting, each with its own seed."
    )
    timed: Any = param.Boolean(
        default=True, label="Time each run alone", doc="Without this, runs share work and finish sooner."
    )

    _question = "Does the conclusion survive other settings?"

    def __init__(
        self,
        samples: Any = None,
        images: Any = None,
        geometry: mps.Geometry | None = None,
        *,
        method: Any = None,
        parameters: Mapping[str, Any] | None = None,
        image: Any = None,
        realizations: Any = None,
        repeats: int = 3,
        timed: bool = True,
        executor: Any = None,
        **inputs: object,
    ) -> None:
        on_example = samples is None and images is None and image is None
        if on_example:
            samples, images, own_geometry = mps.example()
            geometry, image = geometry or own_geometry, None if realizations is not None else images[1]
        self._data = choices.checked_data(samples, images, geometry, image, realizations, inputs)
        self._advice = Advice()
        self._advise(None if not on_example else EXAMPLE_SAMPLES, None if method else parameters)
        self._methods = choices.usual_methods(method, samples is not None, self._advice)
        if method is None:
            method = self._advice.choice if samples is None else next(iter(self._methods.values()))
        # What each method was last given, by title.
        self._ranges: dict[str, Any] = {}
        simulators = [title for title, each in self._methods.items() if isinstance(each, Simulator)]
        self._counts = dict.fromkeys(simulators * on_example, EXAMPLE_SAMPLES)
        super().__init__(
            method,
            executor=executor,
            **dict(zip(DATA, (samples, images, geometry, image, realizations, inputs), strict=True)),
            parameters=self._first_parameters(method) if parameters is None else parameters,
            sample_count=self._counts.get(choices.title_of(method), self._total),
            repeats=repeats,
            timed=timed,
        )
        self._inputs: choices.SweepRequest = self._choice()
        self._runs = Runs(self._inputs)
        self._hidden = self._outdated = self._is_advising = False
        self._advice.param.watch(lambda _: self._change(), "choice")
        self._build()
        self._watch([method], self._change)
        self.param.watch(self._change, [*DATA, *CHOICES])
        self._show_choice()
        self._start()

    @property
    def _total(self) -> int:
        return len(self._data.samples or ())

    def _advise(self, count: int | None, parameters: object) -> None:
        """Keep this page's own recommendation up to date. One that another page shares is that page's."""
        data, advice = self._data, self._advice
        with suppress(mps.InputError):  # The sweep says what is wrong, if it needs these data at all.
            image = data.images[0] if data.image is None else data.image
            advice.follow(
                {
                    "image": image,
                    "geometry": data.geometry,
                    "samples": subset_of(data.samples, count),
                    **data.inputs,
                }
            )
        if isinstance(parameters, Mapping) and any(is_deferred(advice.quilting, name) for name in parameters):
            advice.take(advice.direct)

    def _follow_advice(self, changed: set[str]) -> None:
        advice, self._is_advising = self._advice, True
        try:
            if "method" in changed:
                advice.take(self.method)
            self._advise(self.sample_count, self.parameters if "parameters" in changed else None)
            if self.method is not advice.choice:
                count, self.method = self.sample_count, advice.choice
                self._take_method(changed - {"method"})
                self.sample_count = count
        finally:
            self._is_advising = False

    def _first_parameters(self, method: Any) -> dict[str, list[Any]]:
        offers = offers_for(type(method), self._data)
        names = [name for name in choices.FIRST_PARAMETERS.get(type(method), ()) if name in offers]
        return {name: offers[name].values for name in names or list(offers)[:1]}

    def _build(self) -> None:
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        self._menu: Any = pmui.Select(label="Method", options=[], size="small", **wide)
        self._menu.param.watch(lambda event: setattr(self, "method", self._methods[event.new]), "value")
        self._axes = [
            RangeWidgets(label, partial(self._set_range, place), self._refuse)
            for place, label in enumerate(("Parameter", "Second parameter"))
        ]
        self._repeats: Any = pmui.IntSlider(
            label="Repeats", description=self.param.repeats.doc, start=1, end=10, value=1, **wide
        )
        self._count_box, self._others = pn.Column(self._count, margin=0, **wide), text_pane()
        self._views = Views(self._apply)
        self._applied = text_pane(align="center")
        self._controls = pn.Column(
            self._menu,
            *(axis.view for axis in self._axes),
            self._repeats,
            self._count_box,
            pmui.Checkbox.from_param(self.param.timed, margin=(0, 10)),
            self._others,
            Downloads(self._offers, label="Download the table as CSV", direct=True),
            Downloads(self._report_offers, label="Download a report", direct=True),
            self._copy,
            **wide,
        )
        menus = pn.Row(self._views.menus, self._applied, margin=0, **wide)
        self._results = self._laid_out(self._views.verdict, menus, self._views.view)
        self._repeats.value = min(self.repeats, 10)
        self._repeats.param.watch(lambda event: setattr(self, "repeats", event.new), "value")

    def _set_range(self, place: int, name: str | None, values: list[Any]) -> None:
        chosen = list(self._inputs.values.items())
        if name is not None:
            listed_values(name, values)
        chosen[place : place + 1] = [] if name is None else [(name, values)]
        self.parameters = dict(chosen)

    def _choice(self) -> choices.SweepRequest:
        if not isinstance(self.parameters, Mapping) or len(self.parameters) not in (1, 2):
            raise mps.InputError("The page sweeps one parameter or two. Pass {'tolerance': [0, 0.1]}, say.")
        if "seed" in self.parameters:
            raise mps.InputError("The page varies the seed through repeats. Choose another parameter.")
        values = {name: listed_values(name, each) for name, each in self.parameters.items()}
        return choices.SweepRequest(
            self._data, Snapshot.of(self.method), values, self.sample_count, self.repeats, self.timed
        )

    def _change(self, *events: Any) -> None:
        if self._is_advising:
            return
        changed, before, total = {event.name for event in events}, self._inputs, self._total
        try:
            if changed & set(DATA) or self._input_error is not None:
                self._data = choices.checked_data(*(getattr(self, name) for name in DATA))
            if "method" in changed:
                self._take_method(changed)
            if self._total != total and "sample_count" not in changed:
                self._counts.clear()
            self._limit_sample_count(self._total, self._total != total and "sample_count" not in changed)
            if self._advice.owns(self.method):
                self._follow_advice(changed)
            self._inputs, failed, self._input_error = self._choice(), self._input_error, None
        except mps.InputError as error:
            self._input_error = error
            self._start()
            return
        self._show_choice()
        if self._inputs.key != before.key or failed is not None:
            self._applied.object = ""
            self._start()
        elif self._drawn is not None and not self._hidden:
            self._views.mark = self._drawn.choice.places_of(self.method, self.sample_count)
            self._views.draw()

    def _take_method(self, changed: set[str]) -> None:
        check_method(self.method)
        self._methods[title := choices.title_of(self.method)] = self.method
        self._watch([self.method], self._change)
        with param.discard_events(self):
            if "parameters" not in changed:
                self.parameters = self._ranges.get(title) or self._first_parameters(self.method)
            if "sample_count" not in changed:
                self.sample_count = self._counts.get(title, self._total)

    def _show_choice(self) -> None:
        choice, title = self._inputs, choices.title_of(self.method)
        kind, chosen = choice.method.kind, [*choice.values.items(), (None, [])]
        self._ranges[title], self._counts[title] = choice.values, choice.sample_count
        suited = [name for name, each in self._methods.items() if name == title or self._offers_method(each)]
        self._menu.param.update(options=suited, value=title)
        offers = offers_for(kind, self._data)
        self._axes[0].show(
            {name: each for name, each in offers.items() if name != chosen[1][0]}, *chosen[0], False
        )
        self._axes[1].show(
            {name: each for name, each in offers.items() if name != chosen[0][0]}, *chosen[1], True
        )
        self._repeats.param.update(end=max(self._repeats.end, self.repeats), value=self.repeats)
        self._count_box.visible = (
            bool(self._total) and choices.takes_samples(kind) and SAMPLE_COUNT not in choice.values
        )
        others = [
            f"{name} {'from a field' if is_field(value) else value_text(value)}"
            for name, value in changed_settings(*choice.base).items()
            if name not in choice.values
        ]
        if issubclass(kind, Simulator) and isinstance(self._data.image, mps.Grid) and self._data.image.name:
            others.insert(0, f"the image {short(self._data.image.name)}")
        self._others.object = small(f"Other settings: {', '.join(others) or 'the defaults'}.")

    def _offers_method(self, method: Any) -> bool:
        """Recommended quilting is offered only where it is the recommendation."""
        if advised_title(method) and isinstance(method, mps.Quilting):
            return bool(method.reason)
        return self._data.suits(method)

    def _share(self, methods: Mapping[Method, int | None]) -> None:
        """Take methods from elsewhere, each with the number of samples that it is used with there."""
        for method, count in methods.items():
            self._methods[title := choices.title_of(method)] = method
            self._counts[title] = self._total if count is None else count
        self.method = self._methods[choices.title_of(self.method)]
        self.sample_count = self._counts.get(choices.title_of(self.method), self._total)
        self._show_choice()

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
            findings = self._runs.so_far(self._request.inputs)
            if findings is not None and findings.done:
                self._take(findings)
                self._views.draw()
        done = f" after {findings.done:,} of {findings.total:,} runs" if findings else ""
        earlier = " The plots are from earlier settings." * bool(
            self._drawn and not (findings and findings.done)
        )
        self._status.idle(f"Stopped{done}. Run goes on from there.{earlier}", can_run=True)

    def _is_cold(self) -> bool:
        return self._drawn is None

    def _compute(self, request: Request, job: Job) -> None:
        def draw(findings: Findings) -> None:
            job.show(self._take, findings)
            for drawing in self._views.drawings if findings.done else ():
                job.show(drawing)

        choice = request.inputs
        if self._runs.choice.basis != choice.basis:
            self._runs = Runs(choice)
        job.show(sweeping := partial(self._status.working, "Sweeping…"))
        report = pacing.reporter(job, sweeping)
        try:
            progress = report if request.confirmed else pacing.unless_too_long(report)
            findings = job.shared(
                choice.request, partial(self._runs.make, choice, self._executor, progress, draw)
            )
        except pacing.TooLong as forecast:
            if (so_far := self._runs.so_far(choice)) is not None:
                draw(so_far)
            earlier = " The plots are from earlier settings." * bool(
                self._drawn and self._drawn.choice is not choice
            )
            words = f"The rest will take about {pacing.duration(forecast.args[0])}.{earlier}"
            job.show(self._status.idle, words, True)
            return
        request.answer = findings.table.copy()
        request.settled.set()
        draw(findings)
        job.show(self._status.idle, f"All {findings.total:,} runs are done.")

    def _take(self, findings: Findings) -> None:
        self._status.report(warnings=findings.warnings)
        if findings.done:
            self._drawn = findings
            self._views.mark = findings.choice.places_of(self.method, self.sample_count)
            self._views.take(findings)

    def _apply(self, places: tuple[int, ...]) -> None:
        choice = self._drawn.choice
        if choice.method.kind is not type(self.method):  # The plots are still those of another method.
            return
        setting = {name: values[at] for (name, values), at in zip(choice.values.items(), places, strict=True)}
        own = {
            name: value for name, value in (setting | choice.needs).items() if name in choice.method.settings
        }
        self.method.param.update(**own)
        if SAMPLE_COUNT in setting:
            self.sample_count = own[SAMPLE_COUNT] = setting[SAMPLE_COUNT]
        words = ", ".join(f"{name} {value_text(value)}" for name, value in own.items())
        self._applied.object = small(
            f"{self._hand_on(own)} now has {words}." if own else "No page has that setting."
        )

    def _hand_on(self, setting: Settings) -> str:
        """Finish what a click began, and name what took the setting."""
        return "The method"

    def _reported_data(self, request: Request) -> Arguments:
        data = request.inputs.data
        return {name: getattr(data, name) for name in DATA[:-1]} | dict(data.inputs)

    def _reported_settings(self) -> list[tuple[str, dict[str, Any]]]:
        choice = self._drawn.choice if self._drawn else self._inputs
        swept = {name: values_text(values) for name, values in choice.values.items()} | {
            "repeats": choice.seed_count
        }
        return [("The sweep", swept), *super()._reported_settings()]

    def _offers(self) -> list[Offer]:
        return [] if self._drawn is None else [table_offer("The table", "sweep", self._drawn.table.copy)]

    def _write(self, script: Script) -> None:
        choice = (
            self._drawn.choice
            if self._drawn and (self._request.error or self._request.is_held_back)
            else self._request.inputs
        )
        named = choice.inputs(SAMPLE_COUNT in choice.values)
        for name, value in [*named.items(), ("method", choice.base), ("values", choice.values)]:
            script.keep(name, value)
        options = {
            "repeats": choice.seed_count,
            "validation": choice.validation,
            "timed": choice.timed or None,
        }
        keywords = named | {name: value for name, value in options.items() if value is not None}
        script.add("result = {}", Origin("mps.sweep(method, values, {})", (), keywords))
        measure = self._views.measure.value if self._drawn and self._drawn.choice.key == choice.key else None
        script.add(
            "print(mps.sensitivity(result, {}))" if measure else "print(mps.sensitivity(result))", measure
        )
