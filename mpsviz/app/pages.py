"""The pages that work on one set of data. Each is built when opened, and hands on its result."""

from collections.abc import Callable
from typing import Any

import param

import mpsengine as mps
from mpsengine.core.method import settings_of
from mpsengine.selection.study import checked_inputs
from mpsengine.simulation.catalogue import SIMULATORS
from mpsviz.app import saving
from mpsviz.app.advice import ADVISED, RECOMMENDED, Advice
from mpsviz.app.project import Workspace
from mpsviz.explorers.compare.explorer import ComparisonExplorer
from mpsviz.explorers.select.explorer import SelectionExplorer
from mpsviz.explorers.sensitivity.explorer import SensitivityExplorer
from mpsviz.explorers.sensitivity.inputs import title_of
from mpsviz.explorers.simulate.explorer import SimulationExplorer
from mpsviz.explorers.simulation_inputs import (
    REALIZATIONS,
    example_count,
)
from mpsviz.explorers.simulation_inputs import checked_inputs as simulation_inputs
from mpsviz.explorers.validate.explorer import ValidationExplorer
from mpsviz.jobs.locks import DRAWING

METHODS = {"Select": mps.Selection, "Simulate": mps.DirectSampling, "Validate": mps.Validation}


class Pages:
    def __init__(
        self,
        data: mps.Workspace,
        on_example: bool,
        executor: Any,
        on_change: Callable[[], None],
        selection: mps.Selection | None = None,
    ) -> None:
        self._data, self.on_example, self._executor = data, on_example, executor
        self._given = data.realizations or None
        self._adopted: tuple = ()
        self._has_choice = False
        self._compared: dict[str, Any] = {}
        self._sensitivity_is_open = False
        self.explorers: dict[str, Any] = {}
        first = {"Simulate": {"realizations": REALIZATIONS}}
        # Each page shares its method with Sensitivity, which may be opened first.
        self._methods: dict[str, Any] = {
            name: kind(**data.pages.get(name, {}).get("method", first.get(name, {})))
            for name, kind in METHODS.items()
        }
        # "method" holds the settings of the papers' direct sampling, whichever simulator is chosen.
        saved = data.pages.get("Simulate", {})
        self._simulators = {kind: kind(realizations=REALIZATIONS) for kind in SIMULATORS.values()}
        for method in *map(saving.built_method, saved.get("simulators", ())), self._methods["Simulate"]:
            self._simulators[type(method)] = method
        self._advice = Advice(REALIZATIONS)
        self._simulator = self._advice.restore(*saved.get("recommended", (RECOMMENDED, {})))
        if (name := saved.get("simulator", "direct" if "method" in saved else RECOMMENDED)) != RECOMMENDED:
            self._simulator = self._simulators[SIMULATORS.get(name, mps.DirectSampling)]
        if data.samples is None:
            del self._methods["Select"]
        else:
            self._methods["Select"] = selection or self._methods["Select"]
        samples, images, geometry = data.samples, data.images, data.geometry
        if samples is not None:
            samples, images, geometry = checked_inputs(samples, images, geometry)
        self.workspace = Workspace(samples=samples, images=images, geometry=geometry)
        self.choose(data.pages.get("Select", {}).get("chosen"))
        self.workspace.ensemble = data.ensemble

        def changed(*events: Any) -> None:
            # A click on Sensitivity sets the other pages going, which must not restart its sweep.
            names = {event.name for event in events if event.new is not event.old}
            if not (self._sensitivity_is_open and names <= {"chosen", "ensemble"}):
                on_change()

        self.workspace.param.watch(changed, ["samples", "images", "geometry", "chosen", "ensemble"])

    @property
    def names(self) -> list[str]:
        return [*self._methods, "Compare", "Sensitivity"]

    def open(self, name: str) -> Any:
        """That page's explorer; None if it has nothing to show yet."""
        self._sensitivity_is_open = name == "Sensitivity"
        if name == "Select" or (name in self.names and not self._has_choice):
            self._open_select()
        simulated = "Simulate" in self.explorers or self._data.ensemble is not None
        if name == "Simulate" or (name == "Validate" and (self._given is None or simulated)):
            self._adopt_choice()
        if name == "Validate":
            self._adopt_ensemble()
        if name == "Compare":
            self._adopt_for_comparison()
        if name == "Sensitivity":
            self._adopt_pages()
        if sensitivity := self.explorers.get("Sensitivity"):
            sensitivity._show(name == "Sensitivity")
        return self.explorers.get(name)

    def choose(self, number: Any) -> bool:
        """Take an image as the one that leads, so that the other pages need not wait for Select."""
        if known := type(number) is int and 0 <= number < len(self.workspace.images):
            self.workspace.chosen, self._has_choice = number, True
        return known

    def replace_data(self, **data: Any) -> None:
        self._open_select()
        self.explorers["Select"].param.update(**data)

    def _open_select(self) -> None:
        if "Select" in self._methods and "Select" not in self.explorers:
            data, method = self._data, self._methods["Select"]
            select = SelectionExplorer(
                data.samples, data.images, data.geometry, method=method, executor=self._executor
            )
            self.explorers["Select"] = select
            with DRAWING, param.discard_events(self.workspace):  # It may have drawn already.
                if select._drawn is not None:
                    self.workspace.chosen = select._workspace.chosen
                select._workspace = self.workspace
            saving.restore(select, "Select", data.pages)

    def close(self) -> None:
        for explorer in self.explorers.values():
            explorer._close()

    def whole(self) -> mps.Workspace:
        """All that there is to save. A page that was not opened keeps what it was given."""
        shared, pages = self.workspace, {name: dict(page) for name, page in self._data.pages.items()}
        for name, method in self._methods.items():
            pages.setdefault(name, {})["method"] = settings_of(method)
        for name in saving.PARAMETERS.keys() & self.explorers.keys():
            pages.setdefault(name, {}).update(
                {each: getattr(self.explorers[name], each) for each in saving.PARAMETERS[name]}
            )
        if "Select" in self.explorers or ("Select" in pages and self._has_choice):
            pages["Select"]["chosen"] = shared.chosen
        pages["Simulate"] |= {
            "simulator": RECOMMENDED
            if self._advice.owns(self._simulator)
            else saving.stored_method(self._simulator)[0],
            "recommended": list(self._advice.stored(self._advice.choice)),
            "simulators": [
                saving.stored_method(each)
                for each in self._simulators.values()
                if each is not self._methods["Simulate"]
            ],
        }
        if comparison := self.explorers.get("Compare"):
            advice = comparison._advice
            pages["Compare"]["methods"] = [
                list(advice.stored(each)) if advice.owns(each) else saving.stored_method(each)
                for each in comparison.methods
            ]
        if simulation := self.explorers.get("Simulate"):
            pages["Simulate"]["is_current"] = shared.ensemble is simulation._request.answer is not None
        if sensitivity := self.explorers.get("Sensitivity"):
            pages["Sensitivity"] |= {
                "title": title_of(sensitivity.method),
                "method": settings_of(sensitivity.method),
            }
        geometry = shared.geometry if self.on_example else self._data.geometry
        return mps.Workspace(
            shared.samples, shared.images, geometry, self._data.realizations, shared.ensemble, pages
        )

    def _adopt_choice(self) -> None:
        """Only when Select's choice has changed, so that an image picked on Simulate stays."""
        shared = self.workspace
        choice = shared.images[shared.chosen], shared.geometry, shared.samples
        if choice == self._adopted:
            return
        values = dict(zip(("image", "geometry", "samples"), choice, strict=True))
        new_example = self.on_example and choice[2:] != self._adopted[2:]
        self._adopted, is_first = choice, "Simulate" not in self.explorers
        with DRAWING:  # So that only the last of the requests is computed.
            if is_first:
                self._advise()
                self.explorers["Simulate"] = SimulationExplorer(
                    *choice, method=self._simulator, executor=self._executor
                )
                self._follow(self.explorers["Simulate"])
            simulation: Any = self.explorers["Simulate"]
            simulation._files.candidates = shared.images
            simulation.param.update(**values, arrows=[])
            if new_example:
                simulation.sample_count = example_count(shared.samples)
        if is_first:
            saving.restore(self.explorers["Simulate"], "Simulate", self._data.pages)
            if self._data.pages.get("Simulate", {}).get("is_current") and self._data.ensemble is not None:
                simulation._take_stored(self._data.ensemble)

    def _advise(self) -> None:
        """For as long as Simulate is not there to do it."""
        data, count = self._simulation_data()
        inputs = simulation_inputs(**data, mask=None)
        self._advice.follow(inputs.to_advise_on(inputs.points if count is None else count))
        if self._advice.owns(self._simulator):
            self._simulator = self._advice.choice

    def _follow(self, simulation: Any) -> None:
        simulation._menu.methods = self._simulators
        simulation.param.watch(lambda _: setattr(self, "_simulator", simulation.method), "method")
        simulation._take_advice(self._advice)
        with DRAWING:  # It may have drawn already.
            made, simulation._workspace = simulation._workspace.ensemble, self.workspace
            with param.discard_events(self.workspace):
                self.workspace.ensemble = self.workspace.ensemble or made

    def _simulation_data(self) -> tuple[dict[str, Any], int | None]:
        """What Simulate has, or would open with; and the samples that it uses, if not all."""
        shared, page = self.workspace, self.explorers.get("Simulate")
        data = {"image": shared.images[shared.chosen], "geometry": shared.geometry, "samples": shared.samples}
        if page is None or self._adopted != tuple(data.values()):
            return data, example_count(shared.samples) if self.on_example else None
        return {name: getattr(page, name) for name in data}, page.sample_count

    def _adopt_for_comparison(self) -> None:
        data, count = self._simulation_data()
        if is_first := "Compare" not in self.explorers:
            stored = self._data.pages.get("Compare", {}).get("methods", ())
            plain = {
                at: saving.built_method(each) for at, each in enumerate(stored) if each[0] not in ADVISED
            }
            with DRAWING:
                page = self.explorers["Compare"] = ComparisonExplorer(**data, executor=self._executor)
                if stored:
                    page.methods = [
                        plain.get(at) or page._advice.restore(*each) for at, each in enumerate(stored)
                    ]
        page = self.explorers["Compare"]
        if data != self._compared:  # So that an image picked on Compare stays.
            self._compared, page._files.candidates = data, self.workspace.images
            page.param.update(**data)
            if count is not None:
                page.sample_count = count
        if is_first:
            saving.restore(page, "Compare", self._data.pages)

    def _adopt_ensemble(self) -> None:
        shared = self.workspace
        if shared.ensemble is not None:
            inputs = {"realizations": shared.ensemble, "image": None, "samples": None}
        elif self._given is not None:
            inputs = {
                "realizations": self._given,
                "image": shared.images[shared.chosen],
                "samples": shared.samples,
            }
        else:
            return
        if "Validate" not in self.explorers:
            self.explorers["Validate"] = ValidationExplorer(**inputs, method=self._methods["Validate"])
        validation = self.explorers["Validate"]
        if any(getattr(validation, name) is not value for name, value in inputs.items()):
            validation.param.update(**inputs)

    def _adopt_pages(self) -> None:
        """Sensitivity sweeps each method on what its own page has, or would open with."""
        shared, pages = self.workspace, self.explorers
        image = shared.images[shared.chosen]
        follows = "Simulate" in pages and self._adopted == (image, shared.geometry, shared.samples)
        data = {
            "samples": shared.samples,
            "images": shared.images,
            "geometry": shared.geometry,
            "image": pages["Simulate"].image if follows else image,
            "realizations": shared.ensemble if follows and shared.ensemble is not None else self._given,
        }
        if "Simulate" not in pages:
            self._advise()
        if is_first := "Sensitivity" not in pages:
            first = self._methods.get("Select", self._simulator)
            pages["Sensitivity"] = SensitivityExplorer(**data, method=first, executor=self._executor)
            pages["Sensitivity"]._on_apply = self._apply
        sensitivity = pages["Sensitivity"]
        if changed := {
            name: value for name, value in data.items() if getattr(sensitivity, name) is not value
        }:
            sensitivity.param.update(**changed)
        counts = {"Simulate": example_count(shared.samples)} if self.on_example else {}
        counts |= {
            name: pages[name].sample_count for name in ("Select", "Simulate")[: 1 + follows] if name in pages
        }
        simulators = self._advice.quilting, self._advice.direct, *self._simulators.values()
        shared_methods = [*self._methods.items(), *(("Simulate", each) for each in simulators)]
        sensitivity._share({title_of(method): (method, counts.get(name)) for name, method in shared_methods})
        saved = self._data.pages.get("Sensitivity", {})
        if is_first and (method := sensitivity._methods.get(saved.get("title"))) is not None:
            if self._page_of(method) is None:
                method.param.update(**saved["method"])
            sensitivity.method = method
            saving.restore(self.explorers["Sensitivity"], "Sensitivity", self._data.pages)

    def _page_of(self, method: Any) -> str | None:
        if method in self._simulators.values() or self._advice.owns(method):
            return "Simulate"
        return next((name for name, each in self._methods.items() if each is method), None)

    def _apply(self, method: Any, setting: dict[str, Any]) -> str:
        """Finish what a click on Sensitivity began. Returns what took the setting."""
        if (name := self._page_of(method)) == "Simulate":
            self._simulator = method
            if self._advice.owns(method):
                self._advice.take(method)
            if name in self.explorers:
                self.explorers[name].method = method
        if name is not None and "sample_count" in setting:
            if name == "Simulate":
                self._adopt_choice()
            self.explorers[name].sample_count = setting["sample_count"]
        return "The method" if name is None else f"The {name} page"
