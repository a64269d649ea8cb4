"""Everything that the app holds, in one file of JSON and arrays. docs/files.md gives the format."""

import io
import json
import zipfile
from dataclasses import dataclass, field, fields
from typing import Any, BinaryIO

from mpsengine.core.errors import InputError
from mpsengine.core.method import Settings
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid, as_grid
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import as_samples
from mpsengine.files import limits
from mpsengine.files.archives import UnpackedSize, member_bytes, open_zip
from mpsengine.files.loading import load
from mpsengine.files.sources import FilePath, Source, naming
from mpsengine.files.streams import write_file
from mpsengine.storage import upgrades
from mpsengine.storage.workspace_format import WorkspaceDecoder, WorkspaceEncoder

FORMAT = 3
RECORD = "workspace.json"
MOST_RECORD_BYTES = 100_000_000


@dataclass(frozen=True, eq=False)
class Workspace:
    """Everything that the app saves and opens. Any part may be left out.

    Attributes
    ----------
    samples, images, geometry
        The hard data, the training images and the samples' grid, as for `Selection.run`.
    realizations
        Grids that were brought to be validated.
    ensemble
        What the Simulate page had made, or None.
    pages
        The state of each page, as {page: {setting: value}}.
    inputs
        The mask, soft data and the like, by the keyword that a simulator's `run` takes them under.
    files
        The names of the files that the data came from, for reports.
    properties
        The samples of each grade or other property that the rock may be filled with.

    Examples
    --------
    >>> image = mps.elementary_image("lines")
    >>> mps.Workspace(image.sample(50), [image]).save("study.mpsviz")
    >>> mps.read_workspace("study.mpsviz").samples
    <Samples 'value': 50 points>
    """

    samples: Samples | None = None
    images: tuple[Grid, ...] = ()
    geometry: Geometry | None = None
    realizations: tuple[Grid, ...] = ()
    ensemble: Ensemble | None = None
    pages: dict[str, Settings] = field(default_factory=dict, repr=False)
    inputs: dict[str, Any] = field(default_factory=dict, repr=False)  # Each keyword has a type of its own.
    files: tuple[str, ...] = field(default=(), repr=False)
    properties: tuple[Samples, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        for name in "images", "realizations":
            grids = getattr(self, name)
            object.__setattr__(self, name, tuple(map(as_grid, [grids] if isinstance(grids, Grid) else grids)))
        if self.samples is not None:
            object.__setattr__(self, "samples", as_samples(self.samples))
        properties = self.properties if isinstance(self.properties, list | tuple) else [self.properties]
        object.__setattr__(self, "properties", tuple(map(as_samples, properties)))
        for name, kind in ("geometry", Geometry), ("ensemble", Ensemble):
            if not isinstance(getattr(self, name), kind | None):
                raise InputError(f"{name} is a {type(getattr(self, name)).__name__}. Pass a {kind.__name__}.")
        if not isinstance(self.pages, dict) or not all(
            isinstance(state, dict) for state in self.pages.values()
        ):
            raise InputError("pages must be {page: {setting: value}}. Leave it out for the defaults.")
        if not isinstance(self.inputs, dict) or not all(isinstance(name, str) for name in self.inputs):
            raise InputError("inputs must be {name: value}, such as {'mask': grid}. Leave it out for none.")
        object.__setattr__(self, "files", tuple(map(str, self.files)))

    def save(self, path: FilePath) -> None:
        """Write everything to one file, for `read_workspace` or the Data page.

        Parameters
        ----------
        path
            The file to write or replace. Its name usually ends in .mpsviz.
        """
        write_file(path, lambda stream: put_workspace(stream, self))


def read_workspace(path: FilePath | Source) -> Workspace:
    """Open a saved workspace.

    Parameters
    ----------
    path
        A file that `Workspace.save` or the Data page wrote, in this release or an earlier one.

    Returns
    -------
    Workspace
        The data, the realizations and the pages' settings.

    Examples
    --------
    >>> mps.Workspace(images=[mps.elementary_image("lines")]).save("study.mpsviz")
    >>> mps.read_workspace("study.mpsviz").images
    (<Grid 'Lines': 100×100×1, 2 categories>,)
    """
    with naming(path):
        source = load(path)
        if not is_workspace(source):
            raise InputError("This is not a saved workspace, or it is cut short. Save it again.")
        with limits.reporting_damage("workspace"):
            return _unpack_workspace(open_zip(source.data, UnpackedSize()))


def is_workspace(source: Source) -> bool:
    try:
        return RECORD in zipfile.ZipFile(io.BytesIO(source.data)).namelist()
    except Exception:  # zipfile fails in many ways on what is no zip file.
        return False


def autosave(path: FilePath, workspace: Workspace) -> None:
    """Save a workspace that no user is waiting for. If the file is in use, no copy is left beside it."""
    write_file(path, lambda stream: put_workspace(stream, workspace), is_output=False)


def put_workspace(stream: BinaryIO, workspace: Workspace) -> None:
    """Write a workspace to a stream, as a zip file."""
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        encoder = WorkspaceEncoder(archive)
        parts = {part.name: encoder.encode(getattr(workspace, part.name)) for part in fields(workspace)}
        record = {"format": FORMAT, "objects": encoder.objects, "workspace": parts}
        archive.writestr(RECORD, json.dumps(record, indent=1, allow_nan=False))
        encoder.check_room()


def _unpack_workspace(archive: zipfile.ZipFile) -> Workspace:
    if archive.getinfo(RECORD).file_size > MOST_RECORD_BYTES:
        raise InputError(f"Its {RECORD} is over the limit of {MOST_RECORD_BYTES:,} bytes.")
    record = json.loads(member_bytes(archive, RECORD))
    if record["format"] > FORMAT:
        raise InputError("A later release of mpsviz saved this workspace. Upgrade to open it.")
    is_old_format = record["format"] < FORMAT
    decoder = WorkspaceDecoder(archive, is_old_format)
    for stored_object in record["objects"]:
        decoder.add_object(stored_object)
    parts = {name: decoder.decode(stored) for name, stored in record["workspace"].items()}
    if is_old_format:
        parts["pages"] = upgrades.workspace_pages(parts["pages"])
    return Workspace(**parts)
