"""VTK's XML images, .vti. Its own library weighs some hundred megabytes, and this one kind is simple."""

import base64
import lzma
import re
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mpsengine.core.arrays import single_if_exact
from mpsengine.core.errors import InputError, warn
from mpsengine.data.ensembles.series import GridSeries
from mpsengine.data.space.geometry import Geometry, corners_of, turned
from mpsengine.data.tables.as_samples import listed
from mpsengine.data.tables.cells import number_text
from mpsengine.files.formats import vtk
from mpsengine.files.formats.gslib import grid_title
from mpsengine.files.grids.layers import FileVariable, Layers, marked_name, named_variable
from mpsengine.files.grids.window import Window, forward
from mpsengine.files.limits import check_bytes, damaged
from mpsengine.files.numbers import parse_numbers

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

TYPES = {f"{name}{8 * size}": f"{name[0].lower()}{size}" for name in ("Int", "UInt") for size in (1, 2, 4, 8)}
TYPES |= {"Float32": "f4", "Float64": "f8"}
BLOCK = 1 << 20  # Bytes that are compressed together.


def is_xml_vtk(data: bytes) -> bool:
    return (
        re.match(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)*<VTKFile\b", data[:2000]) is not None
    )


def read(data: bytes, window: Window) -> Layers:
    from defusedxml.ElementTree import fromstring

    with damaged(".vti file"):
        # Raw bytes may follow the tags, and are not XML.
        head, is_appended, rest = data.partition(b"<AppendedData")
        root = fromstring(head + b"</VTKFile>" * bool(is_appended))
        if (image := root.find("ImageData")) is None:
            raise InputError(f"This is a VTK {root.get('type', '')[:40]}. Resample it to an image, as .vti.")
        if len(pieces := image.findall("Piece")) != 1:
            raise InputError(f"It is stored in {len(pieces)} pieces. Save it as one.")
        on_cells, on_points = (pieces[0].findall(f"{kind}/DataArray") for kind in ("CellData", "PointData"))
        if on_cells and on_points:
            warn(f"Passed over {listed([each.get('Name', '') for each in on_points])}, on the corners.")
        if not (arrays := on_cells or on_points):
            raise InputError("The file holds no scalars. Export it again, with its values.")
        ends = np.array(pieces[0].attrib["Extent"].split(), np.int64).reshape(3, 2)
        stated = {name.upper(): text.split() for name, text in image.items()}
        geometry, backward = vtk.placement(
            stated, (np.ptp(ends, axis=1) + 1).tolist(), bool(on_cells), ends[:, 0]
        )
        variables: list[FileVariable] = []
        active = {each.get("Scalars") for each in pieces[0]}
        for array in sorted(arrays, key=lambda each: each.get("Name", "") not in active):
            window.check(geometry.size, len(variables) + (parts := int(array.get("NumberOfComponents", 1))))
            check_bytes(geometry.nodes * (len(variables) + parts) * 8, "Its arrays would unpack to")
            values = _values(root, array, rest, geometry.nodes * parts).reshape(-1, parts).T
            variables += [
                named_variable(
                    array.get("Name", "value") + f" {at}" * (parts > 1),
                    forward(each.reshape(geometry.shape), backward),
                )
                for at, each in enumerate(values, 1)
            ]
        return Layers(_unhidden(variables, 32 if on_cells else 2), replace(geometry, crs=image.get("crs")))


def _unhidden(variables: list[FileVariable], flag: int) -> list[FileVariable]:
    """VTK blanks cells and points with a flag in an array of its own."""
    ghosts = [each for each in variables if each.name == "vtkGhostType"]
    if not ghosts or len(ghosts) == len(variables):
        return variables
    hidden = np.nan_to_num(ghosts[0].values) // flag % 2 == 1
    shown = [each for each in variables if each.name != "vtkGhostType"]
    return [each._replace(values=np.where(hidden, np.nan, each.values)) for each in shown]


def pieces_of(grids: GridSeries) -> Iterator[str]:
    """Values lie on cells, so that ParaView draws blocks and does not blend categories."""
    from xml.sax.saxutils import quoteattr

    geometry = grids.geometry
    names = [
        quoteattr(re.sub(r"[\x00-\x1f]", " ", marked_name(name, heading)))
        for heading, name in zip(grids.headings, grids.distinct_names, strict=True)
    ]
    extent = " ".join(f"0 {count}" for count in geometry.size)
    placing = " ".join(f'{name}="{text}"' for name, text in _placing(geometry).items())
    placing += f" crs={quoteattr(geometry.crs)}" if geometry.crs else ""
    yield (
        '<?xml version="1.0"?>\n<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" '
        'header_type="UInt64" compressor="vtkZLibDataCompressor">\n'
        f'<ImageData WholeExtent="{extent}" {placing}>\n'
        f'<Piece Extent="{extent}">\n<CellData Scalars={names[0]}>\n'
    )
    for row, name in zip(grids.rows, names, strict=True):
        values = single_if_exact(row)
        data = values.astype(f"<f{values.itemsize}").tobytes()
        blocks = [zlib.compress(data[at : at + BLOCK], 1) for at in range(0, len(data), BLOCK)]
        header = np.array([len(blocks), BLOCK, len(data) % BLOCK, *map(len, blocks)], "<u8").tobytes()
        yield f'<DataArray type="Float{8 * values.itemsize}" Name={name} format="binary">\n'
        yield (base64.b64encode(header) + base64.b64encode(b"".join(blocks))).decode() + "\n</DataArray>\n"
    yield "</CellData>\n</Piece>\n</ImageData>\n</VTKFile>\n"


def _placing(geometry: Geometry) -> dict[str, str]:
    numbers = grid_title(geometry, georeference=True).split()
    words = {"Origin": " ".join(numbers[6:9]), "Spacing": " ".join(numbers[3:6])}
    if geometry.azimuth:
        words["Origin"] = " ".join(map(number_text, corners_of(geometry)[0]))
        words["Direction"] = " ".join(map(number_text, turned(np.eye(3), geometry.azimuth).T.ravel()))
    return words


def _values(root: "Element", array: "Element", appended: bytes, count: int) -> np.ndarray:
    if (name := array.get("type", "")) not in TYPES:
        raise InputError(f"It holds values of type {name[:40]!r}. Export them as float or int.")
    order = ">" if root.get("byte_order") == "BigEndian" else "<"
    kind, counter = np.dtype(order + TYPES[name]), np.dtype(order + TYPES[root.get("header_type", "UInt32")])
    if array.get("format") == "ascii":
        values = parse_numbers("".join([array.text or "", *(each.tail or "" for each in array)]), 1)
    else:
        stored = _stored_bytes(root, array, appended)
        if compressor := root.get("compressor"):
            values = np.frombuffer(_expanded(stored, counter, compressor, count * kind.itemsize), kind)
        else:
            length = int(np.frombuffer(stored, counter, 1)[0])
            values = np.frombuffer(stored[counter.itemsize :][:length], kind)
    if values.size != count:
        raise InputError(
            f"Its extent needs {count:,} values, but an array has {values.size:,}. Export it again."
        )
    return values


def _stored_bytes(root: "Element", array: "Element", appended: bytes) -> memoryview:
    if array.get("format") == "appended":
        tag, first, start = (
            appended[: appended.index(b">")],
            appended.index(b"_") + 1,
            int(array.attrib["offset"]),
        )
        if b"raw" in tag:
            return memoryview(appended)[first + start :]
        offsets = [int(each.get("offset", 0)) for each in root.iter("DataArray")]
        end = min(
            (each for each in offsets if each > start), default=appended.rindex(b"</AppendedData") - first
        )
        text = appended[first + start : first + end]
    else:
        text = "".join([array.text or "", *(each.tail or "" for each in array)]).encode()
    # The header and the values may each be padded on their own.
    runs = re.findall(rb"[^=]+={0,2}", b"".join(text.split()))
    return memoryview(b"".join(base64.b64decode(each, validate=True) for each in runs))


def _expanded(stored: memoryview, counter: np.dtype, compressor: str, length: int) -> bytes:
    """No block may unpack to more than the extent has room for."""
    if compressor not in ("vtkZLibDataCompressor", "vtkLZMADataCompressor"):
        raise InputError(f"It is packed by {compressor[:40]}. Save it with ZLib compression, or with none.")
    header = np.frombuffer(stored, counter, 3 + int(np.frombuffer(stored, counter, 1)[0]))
    at, blocks = header.nbytes, []
    for packed in header[3:].tolist():
        unpacker = zlib.decompressobj() if "ZLib" in compressor else lzma.LZMADecompressor(memlimit=1 << 28)
        blocks.append(unpacker.decompress(stored[at : at + packed], length + 1))
        at, length = at + packed, length - len(blocks[-1])
        if length < 0 or not unpacker.eof:
            raise InputError("Its packed values do not match its extent, so it is damaged. Export it again.")
    return b"".join(blocks)
