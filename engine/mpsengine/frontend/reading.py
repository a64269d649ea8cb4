"""The parts of reading and writing files that the Data page and the commands steer."""

from mpsengine.data.tables.as_samples import NUMBERED, as_samples, axis_columns, find_column
from mpsengine.data.tables.cells import Table, code_or_label, fold_label, number_text, to_number
from mpsengine.data.tables.column_names import drill_role, is_generic, names_coordinates
from mpsengine.files import limits
from mpsengine.files.formats import gslib, sgems
from mpsengine.files.grids import sidecars
from mpsengine.files.grids.sidecars import files_beside
from mpsengine.files.outputs import GRID_ENDINGS, check_grid_path, check_room_for, check_writable
from mpsengine.files.reading import place_keywords, value_positions
from mpsengine.files.recognition import format_of, table_of, with_coordinate_names
from mpsengine.files.sources import Source, all_members, load
from mpsengine.files.tables import blocks, delimited
from mpsengine.files.tables.lattice import aligned_lattice, turned_lattice
from mpsengine.files.tables.sparseness import LEAST_FILLED
from mpsengine.files.text import NotData, naming, put_text, read_text, write_file, write_text
from mpsengine.files.writing import put_samples
from mpsengine.storage.ensemble_store import is_store
from mpsengine.storage.locks import try_lock
from mpsengine.storage.workspace import is_workspace, put_workspace

__all__ = [
    "GRID_ENDINGS",
    "LEAST_FILLED",
    "NUMBERED",
    "NotData",
    "Source",
    "Table",
    "aligned_lattice",
    "all_members",
    "as_samples",
    "axis_columns",
    "blocks",
    "check_grid_path",
    "check_room_for",
    "check_writable",
    "code_or_label",
    "delimited",
    "drill_role",
    "files_beside",
    "find_column",
    "fold_label",
    "format_of",
    "gslib",
    "is_generic",
    "is_store",
    "is_workspace",
    "limits",
    "load",
    "names_coordinates",
    "naming",
    "number_text",
    "place_keywords",
    "put_samples",
    "put_text",
    "put_workspace",
    "read_text",
    "sgems",
    "sidecars",
    "table_of",
    "to_number",
    "try_lock",
    "turned_lattice",
    "value_positions",
    "with_coordinate_names",
    "write_file",
    "write_text",
]
