"""What the Data page and the commands need to turn files into a site, and to write their own."""

from mpsengine.assembly.arriving import unpack
from mpsengine.assembly.as_grids import ALL_VARIABLES
from mpsengine.assembly.assemble import SiteParts, assemble, properties_in
from mpsengine.assembly.entries import Entry, Role
from mpsengine.assembly.file_list import FileList
from mpsengine.assembly.file_reader import FileReader
from mpsengine.assembly.options import GRID_OPTIONS, OPTIONS, option_advised
from mpsengine.assembly.outcomes import ReadGroup, Reading
from mpsengine.assembly.placing import Assembly
from mpsengine.assembly.reading import read_entries
from mpsengine.assembly.typed import refuse_decimal_comma
from mpsengine.data.tables.as_samples import as_samples
from mpsengine.data.tables.cells import code_or_label, to_number
from mpsengine.data.tables.column_names import names_coordinates
from mpsengine.files.loading import load
from mpsengine.files.outputs import GRID_ENDINGS, check_outputs, check_room_for
from mpsengine.files.sources import Source, naming
from mpsengine.files.streams import write_text
from mpsengine.storage.ensemble_store import is_store
from mpsengine.storage.locks import try_lock
from mpsengine.storage.workspace import autosave

__all__ = [
    "ALL_VARIABLES",
    "GRID_ENDINGS",
    "GRID_OPTIONS",
    "OPTIONS",
    "Assembly",
    "Entry",
    "FileList",
    "FileReader",
    "ReadGroup",
    "Reading",
    "Role",
    "SiteParts",
    "Source",
    "as_samples",
    "assemble",
    "autosave",
    "check_outputs",
    "check_room_for",
    "code_or_label",
    "is_store",
    "load",
    "names_coordinates",
    "naming",
    "option_advised",
    "properties_in",
    "read_entries",
    "refuse_decimal_comma",
    "to_number",
    "try_lock",
    "unpack",
    "write_text",
]
