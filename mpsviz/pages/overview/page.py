"""The place of the Overview in the workbench. Its sliders are those of Select, Simulate and Validate."""

import mpsengine as mps
from mpsengine.core.method import Settings, Snapshot, changed_settings, is_field
from mpsengine.core.parameters import Value
from mpsengine.simulation.catalogue import SIMULATORS
from mpsviz.app.advice import ADVISED, RECOMMENDED, RECOMMENDED_DIRECT, Advice
from mpsviz.app.project import Project, example_count
from mpsviz.app.state import Item, entry_named, linked_settings, stored_method
from mpsviz.pages.explorer_page import ExplorerPage
from mpsviz.pages.overview.explorer import Overview
from mpsviz.pages.overview.work import Site
from mpsviz.serving.cache import key_of

FULL_PAGES = {"bars": "Select", "times": "Select", "rock": "Simulate", "scores": "Validate"}


class OverviewPage(ExplorerPage, Overview):
    """It names the leader as it goes, but no page waits for it to, so it declares no `writes`."""

    title, reads = "Overview", ("samples", "images", "geometry", "inputs")
    arrives_drawn = True

    def __init__(self, project: Project) -> None:
        methods = {
            "method": project.selection,
            "simulator": project.simulator,
            "validation": project.validation,
        }
        data = project.samples, project.images, project.geometry
        super().__init__(project, *data, **methods, executor=project.executor, **project.inputs)
        self._read_at: object = None
        self.param.watch(lambda event: setattr(project, "simulator", event.new), "simulator")
        for name, card in self._views.cards.items():
            card.page, card.on_open = FULL_PAGES[name], lambda title: self.go_to(title)

    @classmethod
    def is_offered(cls, project: Project) -> bool:
        return project.samples is not None

    def standing(self) -> str:
        """It is brought up to date whenever it is opened."""
        return ""

    def items(self) -> list[Item]:
        def set_count(count: object) -> None:
            if type(count) is not int or count < 1:
                raise mps.InputError("Give a whole number from 1.")
            self.project.ranked_count = count
            self._start()

        def set_bunch(bunch: Value) -> None:
            direct = self.simulator if isinstance(self.simulator, mps.DirectSampling) else self._advice.direct
            direct.bunch, self.simulator = bunch, direct

        validation, usual_spacing = self.validation, mps.Validation.param.spacing.default
        return [
            Item(self._ranked_count, set_count, linked="samples"),
            Item(lambda: self._linked_simulator()[0], self._choose_simulator, linked="simulator"),
            Item(lambda: self._linked_simulator()[1], set_bunch, linked="bunch"),
            Item(
                self._linked_validation, lambda given: validation.param.update(**given), linked="validation"
            ),
            Item(
                lambda: validation.spacing,
                lambda given: setattr(validation, "spacing", given),
                linked="spacing",
                default=usual_spacing,
            ),
        ]

    def _linked_validation(self) -> Settings | None:
        changed = changed_settings(*Snapshot.of(self.validation))
        return {name: value for name, value in changed.items() if name != "spacing"} or None

    def _linked_simulator(self) -> tuple[list[Value] | None, int | None]:
        """Give its name and settings, unless the bunch size says it all; and that size, if it was set."""
        method = self.simulator
        name, settings = (
            self._advice.edits(method)
            if self._advice.owns(method)
            else (stored_method(method, SIMULATORS)[0], linked_settings(method))
        )
        others = {
            key: value
            for key, value in settings.items()
            if key not in ("bunch", "realizations") and not is_field(value)
        }
        is_implied = not others and name == (RECOMMENDED_DIRECT if "bunch" in settings else RECOMMENDED)
        return None if is_implied else [name, others], settings.get("bunch")

    def _choose_simulator(self, stored: list[Value]) -> None:
        name, settings = stored
        if name in ADVISED:
            self.simulator = self._advice.restore(name, {})
        else:
            self.simulator = self.project.simulators[entry_named(name, SIMULATORS)]
        self.simulator.param.update(**settings)

    def _first_advice(self) -> Advice:
        return self.project.advice

    def _usual_site(self) -> Site:
        project = self.project
        return Site(project.sources, example_count(project.samples) if project.on_example else None)

    def _site(self) -> Site:
        return Site(*self.project.simulated())

    def _ranked_count(self) -> int | None:
        count = self.project.ranked_count
        return count if count is not None and count < len(self._ranked.samples) else None

    def _lead_with(self, image: mps.Grid) -> None:
        """A ranking that ends while the page is hidden may be of data or settings that have since changed."""
        if self._revision == self.project.revision and not self._is_due:
            super()._lead_with(image)

    def _update_advice(self) -> None:
        if self._leader is not None and self._leader in self.project.images:
            self.project.leader, self.project.has_leader = self._leader, True
        self.project.advise()
        self.simulator = self.project.simulator

    def _read(self) -> None:
        project = self.project
        self._adopt({name: getattr(project, name) for name in self.reads})
        self._leader = project.leader if project.has_leader else None
        self._advise()
        # Other pages choose the samples, the image and the grid, and tell nobody.
        if (read_at := key_of([self._site(), self._ranked_count(), self.simulator])) != self._read_at:
            self._read_at, self._is_due = read_at, True
