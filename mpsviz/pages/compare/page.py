"""The place of the Compare page in the workbench."""

from collections.abc import Sequence

from mpsengine.core.method import Settings
from mpsengine.core.parameters import Value
from mpsengine.simulation.catalogue import SIMULATORS
from mpsviz.app.advice import ADVISED
from mpsviz.app.project import DATA, Project
from mpsviz.app.state import Item, entry_named, parameter_item, stored_method, usual_method
from mpsviz.pages.compare.explorer import ComparisonExplorer
from mpsviz.pages.compare.work import usual_rivals
from mpsviz.pages.simulating_page import SimulatingPage


class ComparePage(SimulatingPage, ComparisonExplorer):
    title, reads, of_data = "Compare", (*DATA, "leader", "setup"), ("sample_count", "indicator", "direction")

    def __init__(self, project: Project) -> None:
        data = project.simulated()[0]
        given = data["image"], data["geometry"], data["samples"]
        super().__init__(project, *given, executor=project.executor, **data["inputs"])
        self._usual = list(self.methods[1:])

    def items(self) -> list[Item]:
        def stored() -> list[Value]:
            advice = self._advice
            return [
                list(advice.stored(each)) if advice.owns(each) else stored_method(each, SIMULATORS)
                for each in self.methods
            ]

        return [
            Item(stored, self._set_methods, saved="methods"),
            Item(lambda: [*map(self._linked_simulator, self.methods)], self._set_methods, linked="methods"),
            *self._data_items(),
            parameter_item(self, "indicator", "indicator"),
            parameter_item(self, "direction", "along"),
        ]

    def linked_settings(self) -> Settings:
        return {}

    def _set_methods(self, stored: Sequence[Value]) -> None:
        self.methods = [
            self._advice.restore(name, settings)
            if name in ADVISED
            else usual_method(entry_named(name, SIMULATORS), **settings)
            for name, settings in stored
        ]

    def _read(self) -> None:
        lacked_image = self._data.image is None
        self._adopt_data(*self.project.simulated())
        able = self._data.able_simulators()
        if lacked_image != (self._data.image is None):
            self.methods = self._usual_methods()
            self._usual = list(self.methods[1:])
        elif self.methods[1:] == self._usual and not all(type(rival) in able for rival in self._usual):
            self._usual = usual_rivals(self._data)[-2:]  # The user never chose the earlier ones.
            self.methods = [self.methods[0], *self._usual]
