"""Which training images have rock names that are not their own, but the samples'.

Build and Data both lend them. Data takes them back once the samples name other rocks, or none.
"""

from collections.abc import Sequence

import mpsengine as mps
from mpsengine.frontend.grids import AssignedLabels
from mpsviz.app.project.choices import Choice, State
from mpsviz.app.project.project import Project


class Borrowers(Choice[tuple[str, ...]]):
    """The names of those images."""

    def __init__(self) -> None:
        super().__init__("Data", "borrowers", (), link="", is_setting=False)

    def add(self, project: Project, image: mps.Grid) -> None:
        self.set(project, (*self.get(project), image.name))

    def load(self, project: Project, state: State) -> None:
        self.set(project, self._stated_or_guessed(state, project.data.images, project.data.site.points))

    def in_workspace(self, workspace: mps.Workspace) -> tuple[str, ...]:
        state = workspace.pages.get(self.home, {})
        return self._stated_or_guessed(state, workspace.images, workspace.samples)

    def _stated_or_guessed(
        self, state: State, images: Sequence[mps.Grid], samples: mps.Samples | None
    ) -> tuple[str, ...]:
        """Where a workspace does not say, they are the images that were assigned the samples' own names."""
        if isinstance(stated := state.get(self.name), list | tuple):
            return tuple(map(str, stated))
        if samples is None:
            return ()
        assigned = [image for image in images if image.labels and type(image.labels) is AssignedLabels]
        return tuple(image.name for image in assigned if image.labels.items() <= samples.labels.items())


BORROWERS = Borrowers()
