"""The small files that a GIS keeps beside a picture or a raster: its world file and its reference system."""

import re
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.space.reference_systems import checked_crs, crs_text, parsed_crs
from mpsengine.data.tables.cells import to_number
from mpsengine.files.text import decoded

if TYPE_CHECKING:
    from mpsengine.files.sources import Source

RASTERS = (".asc", ".bmp", ".gif", ".grd", ".jpeg", ".jpg", ".png", ".tif", ".tiff")
LARGEST = 1_000_000  # Bytes.


def companions(name: str) -> dict[str, str]:
    """The names that a file's sidecars may have, each with what it would hold."""
    ending = PurePosixPath(name).suffix.lower()
    if ending not in RASTERS:
        return {}
    stem, worlds = name[: -len(ending)], (".wld", f"{ending}w", f".{ending[1]}{ending[-1]}w")
    found = {stem + each: "world" for each in worlds} | {f"{stem}.prj": "crs"}
    return found | {f"{name}.aux.xml": "notes", f"{name}.msk": "mask"}


def is_sidecar(source: "Source") -> bool:
    endings = tuple(name.removeprefix("a") for ending in RASTERS for name in companions(f"a{ending}"))
    return source.name.lower().endswith(endings)


def world_transform(source: "Source") -> tuple[float, ...] | None:
    """GDAL's six numbers. A world file has them in another order, and for the first pixel's centre."""
    if "world" not in source.beside:
        return None
    words = decoded(source.beside["world"], "The world file").replace(",", ".").split()
    numbers = [each for each in map(to_number, words[:7]) if each is not None and abs(each) < 1e20]
    if len(numbers) != 6 or len(words) != 6 or numbers[0] * numbers[3] == numbers[1] * numbers[2]:
        raise InputError(
            "The world file beside it does not hold six numbers that place it. Mend or remove it."
        )
    a, d, b, e, east, north = numbers
    return a, b, east - (a + b) / 2, d, e, north - (d + e) / 2


def stated_crs(source: "Source") -> str | None:
    if "crs" not in source.beside:
        return None
    try:
        text = checked_crs(decoded(source.beside["crs"], "The .prj file"))
        return crs_text(parsed_crs(str(text)))
    except InputError:
        warn("The .prj file beside it holds no WKT, so it was left out." + advice("{Give} {}.", "crs"))
        return None


def warn_of_unread(source: "Source") -> None:
    """These can name further files, so GDAL is never shown them."""
    notes = re.search(rb"<(NoDataValue|GeoTransform|SRS|Scale|Offset)\b", source.beside.get("notes", b""))
    if notes or "mask" in source.beside:
        unread = f".aux.xml file beside it states its {notes[1].decode()}" if notes else ".msk file masks it"
        warn(f"{source.name}: the {unread}, and was not read. Export it as a single GeoTIFF to keep that.")


def stated_kind(source: "Source") -> bool | None:
    """Whether the .aux.xml file says that the values are categories."""
    layer_type = re.search(rb'"LAYER_TYPE">(a?)thematic<', source.beside.get("notes", b""))
    return None if layer_type is None else not layer_type[1]


def kind_notes(categorical: bool) -> str:
    """The text of a .aux.xml file that says so, in GDAL's words."""
    layer_type = f'<MDI key="LAYER_TYPE">{"thematic" if categorical else "athematic"}</MDI>'
    band = f'<PAMRasterBand band="1"><Metadata>{layer_type}</Metadata></PAMRasterBand>'
    return f"<PAMDataset>{band}</PAMDataset>\n"


def files_beside(path: Path) -> list[Path]:
    """The sidecars that a file has, in any letter case."""
    names = {name.casefold() for name in companions(path.name)}
    if not names or not path.parent.is_dir():
        return []
    return [entry for entry in path.parent.iterdir() if entry.name.casefold() in names]


def prj_text(crs: str) -> str:
    return str(parsed_crs(crs).to_wkt(version="WKT1_ESRI"))
