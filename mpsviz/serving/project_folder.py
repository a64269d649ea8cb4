"""Projects on disk, so that they outlast the server. Each is a workspace file, replaced in one step."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path

import mpsengine as mps
from mpsengine.io.text import naming, write_file
from mpsengine.io.workspace import put_workspace

VARIABLE, OFF, ENDING = "MPSVIZ_PROJECTS", "off", ".mpsviz"
MOST_PROJECTS = 20  # For each browser.
ABANDONED_SECONDS = 3600  # A part of a file that is older than this is no longer being written.


def usual_folder() -> Path:
    return user_data_path("mpsviz", appauthor=False) / "projects"


def stated_folder() -> "ProjectFolder | None":
    """Nothing is written unless the host, or `mpsviz serve` on one's own machine, has named a folder."""
    name = os.environ.get(VARIABLE, "").strip()
    return None if name.casefold() in ("", OFF) else ProjectFolder(Path(name).expanduser())


class ProjectFolder:
    def __init__(self, path: Path) -> None:
        self.path = path

    def file_of(self, owner: str, tab: str) -> Path:
        return self.path / f"{owner}-{tab}{ENDING}"

    def tabs_of(self, owner: str) -> dict[str, float]:
        """With the time at which each was saved, the newest first."""
        files = sorted(self._dated(f"{owner}-*{ENDING}"), reverse=True)
        return {path.stem.partition("-")[2]: saved_at for saved_at, path in files}

    def save(self, owner: str, tab: str, workspace: mps.Workspace) -> None:
        with naming(self.path):
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_file(self.file_of(owner, tab), lambda stream: put_workspace(stream, workspace), is_output=False)
        for old in list(self.tabs_of(owner))[MOST_PROJECTS:]:
            self.remove(owner, old)
        for written_at, path in self._dated(f".{owner}-*"):  # Left by a crash in the middle of a save.
            if time.time() - written_at > ABANDONED_SECONDS:
                with suppress(OSError):
                    path.unlink()

    def remove(self, owner: str, tab: str) -> None:
        with suppress(OSError):
            self.file_of(owner, tab).unlink()

    def set_aside(self, owner: str, tab: str) -> Path:
        """Keep a file that cannot be opened, under a name that is no longer offered."""
        path = self.file_of(owner, tab)
        try:
            return path.replace(path.with_name(f"damaged-{path.name}"))
        except OSError:
            return path

    def _dated(self, pattern: str) -> Iterator[tuple[float, Path]]:
        for path in self.path.glob(pattern):
            with suppress(OSError):  # Another server may just have removed it.
                yield path.stat().st_mtime, path
