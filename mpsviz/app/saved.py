"""A project as it is kept for a visitor who may come back: a workspace, and what that leaves out."""

from dataclasses import dataclass, field, replace

import mpsengine as mps
from mpsengine.core.wording import counted, listed
from mpsviz.app.state import State

EXTRAS = "Kept"  # On disk, the rest goes under this name among the workspace's pages.


@dataclass(frozen=True, eq=False)
class Saved:
    workspace: mps.Workspace
    example: str | None = None  # whose data the workspace holds, if they are not the user's
    problem: str = ""
    drafts: dict[str, State] = field(default_factory=dict)  # by page: such as files that are not yet in use

    @property
    def has_work(self) -> bool:
        """Whether it holds anything that a link could not bring back."""
        is_built_on = self.example is not None and len(self.workspace.images) > len(
            mps.example(self.example).images
        )
        return self.example is None or is_built_on or bool(self.drafts)

    @property
    def summary(self) -> str:
        data = self.workspace
        counts = {
            "training image": data.images,
            "sample": data.samples,
            "realization": data.ensemble or data.realizations,
        }
        held = listed([counted(len(each), name) for name, each in counts.items() if each])
        files = f", from {listed([*data.files[:3], *['others'] * (len(data.files) > 3)])}" * bool(data.files)
        return "files that are not yet in use" if (self.example and self.drafts) or not held else held + files

    def as_workspace(self) -> mps.Workspace:
        extras = {"example": self.example, "problem": self.problem, "drafts": self.drafts}
        return replace(self.workspace, pages=self.workspace.pages | {EXTRAS: extras})

    @classmethod
    def of(cls, workspace: mps.Workspace) -> "Saved":
        pages = dict(workspace.pages)
        extras = pages.pop(EXTRAS, {})
        return cls(
            replace(workspace, pages=pages),
            extras.get("example"),
            extras.get("problem", ""),
            extras.get("drafts", {}),
        )
