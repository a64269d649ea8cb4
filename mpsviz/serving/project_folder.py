"""Projects on disk, so that they outlast the server. Each is a workspace file, replaced in one step."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from filelock import BaseFileLock
from platformdirs import user_data_path

import mpsengine as mps
from mpsengine.frontend.reading import autosave, naming, try_lock

VARIABLE = "MPSVIZ_PROJECTS"
OFF = "off"
ENDING = ".mpsviz"
LOCKS = ".locks"
MOST_PROJECTS = 20  # For each browser, in a folder that a host has named.
ABANDONED_SECONDS = 3600  # A part of a file that is older than this is no longer being written.


def usual_folder() -> Path:
    return user_data_path("mpsviz", appauthor=False) / "projects"


def stated_folder() -> "ProjectFolder | None":
    """Give the folder that the host, or `mpsviz serve` on one's own machine, has named.

    Without one, nothing is written.
    """
    name = os.environ.get(VARIABLE, "").strip()
    return None if name.casefold() in ("", OFF) else _folder_at(Path(name).expanduser())


@cache
def _folder_at(path: Path) -> "ProjectFolder":
    """Give this server's one object for a folder, which holds its locks."""
    return ProjectFolder(path)


class Claim(NamedTuple):
    lock: BaseFileLock
    holders: set[object]  # The tabs of this server that use the project.


class ProjectFolder:
    """A folder of saved projects.

    Servers may share one. A project is then open in only one of them at a time.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._claims: dict[Path, Claim] = {}
        self._claiming = threading.Lock()
        self._save_stamps: dict[Path, int] = {}  # The time stamp of each file as this server left it.

    def claim(self, owner: str, tab: str, holder: object) -> bool:
        """Keep other servers from a project, until `release`. Give False if one of them has it open."""
        file = self.file_of(owner, tab)
        with self._claiming, naming(self.path):
            if file not in self._claims:
                self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
                (self.path / LOCKS).mkdir(exist_ok=True)
                lock = try_lock(self.path / LOCKS / file.stem)
                if lock is None:
                    return False
                self._claims[file] = Claim(lock, set())
            self._claims[file].holders.add(holder)
            return True

    def release(self, holder: object, keeping: Path | None = None) -> None:
        """Give up a holder's claims, but for that on the file `keeping`."""
        with self._claiming:
            for file, claim in list(self._claims.items()):
                if file != keeping:
                    claim.holders.discard(holder)
                if not claim.holders:
                    self._claims.pop(file).lock.release()

    def is_saved_elsewhere(self, owner: str, tab: str) -> bool:
        """Whether its file is another server's work, and so newer than any copy in this one's memory."""
        file = self.file_of(owner, tab)
        return file.is_file() and file.stat().st_mtime_ns != self._save_stamps.get(file)

    def file_of(self, owner: str, tab: str) -> Path:
        return self.path / f"{owner}-{tab}{ENDING}"

    def tabs_of(self, owner: str) -> dict[str, float]:
        """List an owner's tabs with the time at which each was saved, the newest first."""
        files = sorted(self._dated_files(f"{owner}-*{ENDING}"), reverse=True)
        return {path.stem.partition("-")[2]: saved_at for saved_at, path in files}

    def save(self, owner: str, tab: str, workspace: mps.Workspace) -> None:
        with naming(self.path):
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        file = self.file_of(owner, tab)
        autosave(file, workspace)
        with naming(file):
            self._save_stamps[file] = file.stat().st_mtime_ns
        if self.path != usual_folder():  # On one's own machine, only the user deletes a project.
            for old_tab in list(self.tabs_of(owner))[MOST_PROJECTS:]:
                self.remove(owner, old_tab)
        for written_at, path in self._dated_files(f".{owner}-*"):  # Left by a crash in the middle of a save.
            if time.time() - written_at > ABANDONED_SECONDS:
                with suppress(OSError):
                    path.unlink()

    def remove(self, owner: str, tab: str) -> bool:
        """Delete a project. Give False if it stays, since another server has it open."""
        file = self.file_of(owner, tab)
        if not file.exists():
            return True
        remover = object()
        if not self.claim(owner, tab, remover):
            return False
        with suppress(OSError):
            file.unlink()
        self.release(remover)
        return True

    def set_aside(self, owner: str, tab: str) -> Path:
        """Keep a file that cannot be opened, under a name that is no longer offered."""
        path = self.file_of(owner, tab)
        try:
            return path.replace(path.with_name(f"damaged-{path.name}"))
        except OSError:
            return path

    def _dated_files(self, pattern: str) -> Iterator[tuple[float, Path]]:
        for path in self.path.glob(pattern):
            with suppress(OSError):  # Another server may just have removed it.
                yield path.stat().st_mtime, path
