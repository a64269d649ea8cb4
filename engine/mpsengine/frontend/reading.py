"""What the Data page and the commands need to turn files into a site, and to write their own."""

from mpsengine.assembly.as_grids import ALL_VARIABLES
from mpsengine.assembly.assemble import SiteParts, assemble
from mpsengine.assembly.entries import (
    DRILL_ROLES,
    IMAGE,
    PUBLIC,
    READY,
    REALIZATIONS,
    SAMPLES,
    SIDECAR,
    UNUSED,
    Entry,
    inputs_in,
    roles,
)
from mpsengine.assembly.inspection import inspect
from mpsengine.assembly.options import COLLAR_INPUT, OPTIONS, option_advised, uses_of
from mpsengine.assembly.outcomes import ReadGroup, Reading
from mpsengine.assembly.reading import groups_of, read_entries
from mpsengine.assembly.steps import Traced
from mpsengine.assembly.typed import refuse_decimal_comma, typed_number, typed_numbers
from mpsengine.data.tables.as_samples import as_samples, find_column
from mpsengine.data.tables.cells import code_or_label, fold_label, number_text, to_number
from mpsengine.data.tables.column_names import names_coordinates
from mpsengine.files import limits
from mpsengine.files.loading import load
from mpsengine.files.outputs import GRID_ENDINGS, check_grid_path, check_room_for, check_writable
from mpsengine.files.recognition import table_of
from mpsengine.files.sidecars import files_beside, with_sidecars
from mpsengine.files.sources import Source, naming, read_text
from mpsengine.files.streams import put_text, write_file, write_text
from mpsengine.files.writing import put_samples
from mpsengine.storage.ensemble_store import is_store
from mpsengine.storage.locks import try_lock
from mpsengine.storage.workspace import is_workspace, put_workspace

__all__ = [
    "ALL_VARIABLES",
    "COLLAR_INPUT",
    "DRILL_ROLES",
    "GRID_ENDINGS",
    "IMAGE",
    "OPTIONS",
    "PUBLIC",
    "READY",
    "REALIZATIONS",
    "SAMPLES",
    "SIDECAR",
    "UNUSED",
    "Entry",
    "ReadGroup",
    "Reading",
    "SiteParts",
    "Source",
    "Traced",
    "as_samples",
    "assemble",
    "check_grid_path",
    "check_room_for",
    "check_writable",
    "code_or_label",
    "files_beside",
    "find_column",
    "fold_label",
    "groups_of",
    "inputs_in",
    "inspect",
    "is_store",
    "is_workspace",
    "limits",
    "load",
    "names_coordinates",
    "naming",
    "number_text",
    "option_advised",
    "put_samples",
    "put_text",
    "put_workspace",
    "read_entries",
    "read_text",
    "refuse_decimal_comma",
    "roles",
    "table_of",
    "to_number",
    "try_lock",
    "typed_number",
    "typed_numbers",
    "uses_of",
    "with_sidecars",
    "write_file",
    "write_text",
]
