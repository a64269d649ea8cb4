"""Reads and writes what a GIS keeps beside a raster: its world file, its reference system and its notes.

`beside` is always a file's sidecars by their use: "world", "crs", "notes" or "mask".
"""

import re
from collections.abc import Mapping

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.space.reference_systems import checked_crs, crs_text, parsed_crs
from mpsengine.data.tables.cells import to_number
from mpsengine.files.sources import decode_text


def world_transform(beside: Mapping[str, bytes]) -> tuple[float, ...] | None:
    """Read GDAL's six numbers from a world file, which has another order, and the first pixel's centre."""
    if "world" not in beside:
        return None
    refusal = InputError(
        "The world file beside it does not hold six numbers that place it. Mend or remove it."
    )
    words = decode_text(beside["world"], "The world file").replace(",", ".").split()
    if len(words) != 6:
        raise refusal
    numbers = [number for number in map(to_number, words) if number is not None and abs(number) < 1e20]
    if len(numbers) != 6:
        raise refusal
    a, d, b, e, east, north = numbers
    if a * e == d * b:  # Its pixels have no area.
        raise refusal
    return a, b, east - (a + b) / 2, d, e, north - (d + e) / 2


def stated_crs(beside: Mapping[str, bytes]) -> str | None:
    """Read the reference system from a .prj file."""
    if "crs" not in beside:
        return None
    try:
        text = checked_crs(decode_text(beside["crs"], "The .prj file"))
        return crs_text(parsed_crs(str(text)))
    except InputError:
        warn("Its projection text is not WKT, so it was left out." + advice("{Give} {}.", "crs"))
        return None


def warn_of_unread(name: str, beside: Mapping[str, bytes]) -> None:
    """Say what an .aux.xml or .msk file would change. They can name other files, so GDAL never sees them."""
    if tag := re.search(rb"<(NoDataValue|GeoTransform|SRS|Scale|Offset)\b", beside.get("notes", b"")):
        unread = f".aux.xml file beside it states its {tag[1].decode()}"
    elif "mask" in beside:
        unread = ".msk file masks it"
    else:
        return
    warn(f"{name}: the {unread}, and was not read. Export it as a single GeoTIFF to keep that.")


def stated_kind(beside: Mapping[str, bytes]) -> bool | None:
    """Whether the .aux.xml file says that the values are categories. It is None if that says nothing."""
    layer_type = re.search(rb'"LAYER_TYPE">(a?thematic)<', beside.get("notes", b""))
    return None if layer_type is None else layer_type[1] == b"thematic"


def kind_notes(categorical: bool) -> str:
    """Give the text of an .aux.xml file that says, in GDAL's words, whether the values are categories."""
    layer_type = f'<MDI key="LAYER_TYPE">{"thematic" if categorical else "athematic"}</MDI>'
    band = f'<PAMRasterBand band="1"><Metadata>{layer_type}</Metadata></PAMRasterBand>'
    return f"<PAMDataset>{band}</PAMDataset>\n"


def prj_text(crs: str) -> str:
    return str(parsed_crs(crs).to_wkt(version="WKT1_ESRI"))
