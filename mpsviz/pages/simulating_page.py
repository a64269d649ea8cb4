"""What the Simulate and Compare pages share in the workbench."""

from mpsengine.core.method import is_field
from mpsengine.core.parameters import Value
from mpsengine.data.space.geometry import resized
from mpsengine.simulation.catalogue import SIMULATORS
from mpsengine.simulation.simulator import Simulator
from mpsviz.app.state import Item, linked_settings, menu_item, parameter_item, stored_method
from mpsviz.arguments import Arguments
from mpsviz.pages.explorer_page import ExplorerPage
from mpsviz.pages.simulating import SimulatingExplorer


class SimulatingPage(ExplorerPage, SimulatingExplorer):
    keeps_results, needs_image = True, False

    def _data_items(self) -> list[Item]:
        def resize(size: Value) -> None:
            self.geometry = resized(self._data.geometry, size)

        size = Item(lambda: self.geometry and self.geometry.size, resize, linked="size")
        image = menu_item(self, "image", lambda: self._data_widgets.choices)
        return [size, image, parameter_item(self, "sample_count", "samples")]

    def _adopt_data(self, data: Arguments, sample_count: int | None) -> set[str]:
        if self.image in self._data_widgets.candidates and self.image not in self.project.images:
            self._adopted.pop("image", None)  # The one that was picked here is gone.
        self._data_widgets.candidates = self.project.images
        changed = self._adopt(data)
        self._data_widgets.show(self._data.image, self._data.geometry)
        if "samples" in changed and sample_count is not None:
            self.sample_count = sample_count
        return changed

    def _linked_simulator(self, method: Simulator) -> list[Value]:
        """Give its name and settings. Of a recommended one, a link holds only what the user has set."""
        if not self._advice.owns(method):
            return [stored_method(method, SIMULATORS)[0], linked_settings(method)]
        name, settings = self._advice.edits(method)
        return [name, {key: value for key, value in settings.items() if not is_field(value)}]
