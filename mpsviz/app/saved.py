"""A project as it is kept for a visitor who may come back: a workspace, and what that leaves out."""

from dataclasses import dataclass, field, replace

import mpsengine as mps
from mpsengine.frontend.wording import counted, listed
from mpsviz.app.project.choices import State
from mpsviz.app.project.results import Results

EXTRAS = "Kept"  # On disk, the rest goes under this name among the workspace's pages.
MOST_FILES_NAMED = 3


@dataclass(frozen=True, eq=False)
class Saved:
    workspace: mps.Workspace
    example: str | None = None  # whose data the workspace holds, if they are not the user's
    problem: str = ""
    drafts: dict[str, State] = field(default_factory=dict)  # by page: such as files that are not yet in use
    results: Results | None = None  # Only the ensemble goes to disk, within the workspace.
    built: tuple[mps.Grid, ...] = ()

    @property
    def has_work(self) -> bool:
        """Whether it holds anything that a link could not bring back."""
        if self.example is None or self.drafts:
            return True
        return bool(self.added_images)

    @property
    def added_images(self) -> tuple[mps.Grid, ...]:
        """The images that were built on its example."""
        if self.example is None:
            return ()
        return tuple(self.workspace.images[len(mps.example(self.example).images) :])

    @property
    def summary(self) -> str:
        """What it holds, as the end of a sentence."""
        workspace = self.workspace
        contents = {
            "training image": workspace.images,
            "sample": workspace.samples,
            "realization": workspace.ensemble or workspace.realizations,
        }
        counts = [counted(len(things), noun) for noun, things in contents.items() if things]
        if not counts or (self.example and self.drafts):
            return "files that are not yet in use"
        if not workspace.files:
            return listed(counts)
        file_names = list(workspace.files[:MOST_FILES_NAMED])
        if len(workspace.files) > MOST_FILES_NAMED:
            file_names.append("others")
        return f"{listed(counts)}, from {listed(file_names)}"

    def as_workspace(self) -> mps.Workspace:
        extras = {"example": self.example, "problem": self.problem, "drafts": self.drafts}
        return replace(self.workspace, pages=self.workspace.pages | {EXTRAS: extras})

    @classmethod
    def of(cls, workspace: mps.Workspace) -> "Saved":
        pages = dict(workspace.pages)
        extras = pages.pop(EXTRAS, {})
        return cls(
            replace(workspace, pages=pages),
            example=extras.get("example"),
            problem=extras.get("problem", ""),
            drafts=extras.get("drafts", {}),
        )
