"""A file on its way into a site: what it seems to be, its role, and the user's corrections."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from enum import StrEnum
from functools import cached_property

from mpsengine.core.errors import InputError
from mpsengine.data.content import Keyed, content_key
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import axis_columns
from mpsengine.files.sources import Source
from mpsengine.site.catalogue import INPUTS
from mpsengine.site.knowledge.inputs import Input
from mpsengine.site.statements.statement import Statement
from mpsengine.storage.workspace import Workspace


class Role(StrEnum):
    """What a file is used as, beside the declared inputs. Kept projects depend on these words."""

    IMAGE = "Training image"
    SAMPLES = "Samples"
    PROPERTIES = "Samples of properties"
    COLLARS = "Collars"
    SURVEYS = "Surveys"
    INTERVALS = "Intervals"
    REALIZATIONS = "Realizations"
    UNUSED = "Not used"


DRILL_ROLES = {"collars": Role.COLLARS, "surveys": Role.SURVEYS, "intervals": Role.INTERVALS}

# The formats, beside those that the engine recognises.
PUBLIC = "public image"
READY = "already loaded"
SIDECAR = "sidecar"

SERVES = "This is read with the file that needs it."


def input_roles() -> dict[str, Input]:
    return {role: declared for declared in INPUTS if declared.from_files for role in declared.roles}


def inputs_in(workspace: Workspace) -> list[Input]:
    """List the declared inputs that have a value."""
    return [declared for declared in INPUTS if workspace.inputs.get(declared.name) is not None]


@dataclass(frozen=True, eq=False)
class Entry(Keyed):
    """A file, a sheet, a member of an archive, or loaded data. Kept projects depend on its fields."""

    name: str
    content: Source | str | list[Grid] | Samples | Statement  # text is a public image's name
    format: str
    role: str
    file: str = ""  # the one that it came in
    columns: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    options: Mapping[str, str] = field(default_factory=dict)  # as typed
    has_points: bool = False  # whether it seems to hold points, and not a grid
    came_from: tuple[str, ...] = ()  # the files behind data that are already loaded
    fills_grid: bool = False  # whether its rows, however few, are all the nodes of a grid
    is_role_stated: bool = False  # by the user, and not guessed
    has_borrowed_names: bool = False  # whether it is an image whose rock names came from samples

    @cached_property
    def key(self) -> Hashable:
        """A file counts by its very bytes, which outlast a reload and need no checksum."""
        if self.is_public_image:  # A download that failed is tried again when the image is added again.
            return self
        values = {part.name: getattr(self, part.name) for part in fields(self)}
        if isinstance(self.content, Source):
            values["content"] = [
                getattr(self.content, part.name) for part in fields(Source) if part.name != "parsed"
            ]
        return content_key(list(values.values()))

    @property
    def source(self) -> Source:
        """The file, for an entry that is known to be one."""
        assert isinstance(self.content, Source)
        return self.content

    @property
    def declared(self) -> Input | None:
        """The input that its file is used for, if it is used for one."""
        return input_roles().get(self.role)

    @property
    def is_public_image(self) -> bool:
        return self.format == PUBLIC

    @property
    def serves_another(self) -> bool:
        """Whether it is only read with another file."""
        return self.role == Role.UNUSED and SERVES in self.notes

    @property
    def is_drill_table(self) -> bool:
        return self.role in DRILL_ROLES.values()

    @property
    def is_mesh(self) -> bool:
        return self.declared is not None and self.declared.is_mesh and isinstance(self.content, Source)

    @property
    def is_points(self) -> bool:
        """Whether it is read as samples."""
        declared = self.declared
        if declared is None:
            return self.role in (Role.SAMPLES, Role.PROPERTIES)
        # A few measurements may well lie on a lattice, but rows of probabilities that do are a grid.
        return declared.points and self.has_points and not (declared.takes_columns and self.fills_grid)

    @property
    def axes(self) -> dict[str, str]:
        """The column that serves for each coordinate of samples."""
        if not self.is_points:
            return {}
        names = list(self.columns)
        stated = {axis: names.index(self.options[axis]) for axis in "xyz" if self.options.get(axis) in names}
        with suppress(InputError):
            positions = axis_columns(names, stated)
            return {axis: names[position] for axis, position in zip("xyz", positions, strict=False)}
        return {}

    @cached_property
    def is_guessed_text(self) -> bool:
        """Whether it is text, but not UTF-8."""
        is_text = self.format in ("GSLIB", "geone", "table", "LAS")
        return is_text and "\ufffd" in self.source.data[:1_000_000].decode(errors="replace")

    @property
    def size(self) -> int:
        """The bytes of its file, if it has one."""
        return len(self.content.data) if isinstance(self.content, Source) else 0

    @property
    def possible_roles(self) -> list[str]:
        """A statement from Python is good for its own input, and for nothing else."""
        if not isinstance(self.content, Statement):
            roles = [
                Role.IMAGE,
                Role.SAMPLES,
                Role.PROPERTIES,
                *DRILL_ROLES.values(),
                *input_roles(),
                Role.REALIZATIONS,
                Role.UNUSED,
            ]
            return list(map(str, roles))
        takers = [declared for declared in INPUTS if isinstance(self.content, declared.statement or ())]
        return [*(declared.label for declared in takers), str(Role.UNUSED)]

    def uses(self, variables: Sequence[str]) -> set[str]:
        """Give the words of `Option.uses` that apply to it."""
        uses = {"text"} if self.is_guessed_text else set()
        if self.role == Role.UNUSED or self.is_mesh or isinstance(self.content, Statement):
            return uses
        uses.add("any")
        if self.is_drill_table:
            return uses | {"table"}
        if self.declared is not None and self.declared.by_category:
            uses.add("category")
        if self.is_points:
            return uses | {"points"} if self.file else uses
        uses.add("grid")
        if self.file:
            uses.add("gridfile")
        if self.format in ("picture", "GeoTIFF"):
            uses.add("picture")
        if self.format in ("raw", "unknown"):
            uses.add("raw")
        if variables:
            uses.add("several")
        if self.role == Role.IMAGE:
            uses.add("image")
        return uses
