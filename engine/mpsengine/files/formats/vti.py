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
from mpsengine.data.space.geometry import Geometry, turn_vectors
from mpsengine.data.tables.as_samples import quoted_names
from mpsengine.data.tables.cells import number_text
from mpsengine.files.formats import vtk
from mpsengine.files.formats.gslib import first_corner
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.grids.marked_names import marked_name
from mpsengine.files.limits import check_bytes, reporting_damage
from mpsengine.files.numbers import parse_numbers
from mpsengine.files.sources import Source

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

TYPES = {
    "Int8": "i1",
    "Int16": "i2",
    "Int32": "i4",
    "Int64": "i8",
    "UInt8": "u1",
    "UInt16": "u2",
    "UInt32": "u4",
    "UInt64": "u8",
    "Float32": "f4",
    "Float64": "f8",
}
BLOCK_BYTES = 1 << 20  # So many are compressed together.
# VTK blanks cells and points with a bit in an array of this name.
GHOSTS = "vtkGhostType"
HIDDEN_CELL = 32
HIDDEN_POINT = 2


def is_xml_vtk(source: Source) -> bool:
    start = rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)*<VTKFile\b"
    return re.match(start, source.data[:2000]) is not None


def read(source: Source, options: ReadOptions) -> FileContents:
    from defusedxml.ElementTree import fromstring

    with reporting_damage(".vti file"):
        # Raw bytes may follow the tags, and are not XML.
        tags, has_appended, appended = source.data.partition(b"<AppendedData")
        root = fromstring(tags + b"</VTKFile>" if has_appended else tags)
        image = root.find("ImageData")
        if image is None:
            raise InputError(f"This is a VTK {root.get('type', '')[:40]}. Resample it to an image, as .vti.")
        pieces = image.findall("Piece")
        if len(pieces) != 1:
            raise InputError(f"It is stored in {len(pieces)} pieces. Save it as one.")
        arrays, on_cells = _data_arrays(pieces[0])
        extent = np.array(pieces[0].attrib["Extent"].split(), np.int64).reshape(3, 2)
        stated = {name.upper(): text.split() for name, text in image.items()}
        point_counts = (np.ptp(extent, axis=1) + 1).tolist()
        placement = vtk.placement_of(stated, point_counts, on_cells, first_point=extent[:, 0])
        geometry = placement.geometry
        variables: list[FileVariable] = []
        for array in arrays:
            components = int(array.get("NumberOfComponents", 1))
            options.window.check(geometry.size, len(variables) + components)
            check_bytes(geometry.nodes * (len(variables) + components) * 8, "Its arrays would unpack to")
            values = _array_values(root, array, appended, geometry.nodes * components)
            variables += vtk.component_variables(array.get("Name", "value"), values, components, placement)
        variables = _blank_hidden(variables, HIDDEN_CELL if on_cells else HIDDEN_POINT)
        return FileContents(variables, replace(geometry, crs=image.get("crs")))


def pieces_of(grids: GridSeries) -> Iterator[str]:
    """Give a file's text. Values lie on cells, so that ParaView draws blocks and blends no categories."""
    from xml.sax.saxutils import quoteattr

    geometry = grids.geometry
    names = [
        quoteattr(re.sub(r"[\x00-\x1f]", " ", marked_name(name, heading)))
        for heading, name in zip(grids.headings, grids.distinct_names, strict=True)
    ]
    extent = " ".join(f"0 {count}" for count in geometry.size)
    placing = _placing_attributes(geometry)
    if geometry.crs:
        placing += f" crs={quoteattr(geometry.crs)}"
    yield (
        '<?xml version="1.0"?>\n<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" '
        'header_type="UInt64" compressor="vtkZLibDataCompressor">\n'
        f'<ImageData WholeExtent="{extent}" {placing}>\n'
        f'<Piece Extent="{extent}">\n<CellData Scalars={names[0]}>\n'
    )
    for row, name in zip(grids.rows, names, strict=True):
        values = single_if_exact(row)
        yield f'<DataArray type="Float{8 * values.itemsize}" Name={name} format="binary">\n'
        yield _compress(values.astype(f"<f{values.itemsize}").tobytes()) + "\n</DataArray>\n"
    yield "</CellData>\n</Piece>\n</ImageData>\n</VTKFile>\n"


def _placing_attributes(geometry: Geometry) -> str:
    spacing = " ".join(map(number_text, geometry.spacing))
    if not geometry.azimuth:
        origin = " ".join(map(str, first_corner(geometry)))
        return f'Origin="{origin}" Spacing="{spacing}"'
    origin = " ".join(map(number_text, geometry.corners[0]))
    direction = " ".join(map(number_text, turn_vectors(np.eye(3), geometry.azimuth).T.ravel()))
    return f'Origin="{origin}" Spacing="{spacing}" Direction="{direction}"'


def _data_arrays(piece: "Element") -> tuple[list["Element"], bool]:
    """List a piece's arrays with the active one first, and say whether they lie on cells and not points."""
    cell_arrays = piece.findall("CellData/DataArray")
    point_arrays = piece.findall("PointData/DataArray")
    if cell_arrays and point_arrays:
        warn(
            f"Passed over {quoted_names([array.get('Name', '') for array in point_arrays])}, on the corners."
        )
    if not cell_arrays and not point_arrays:
        raise InputError("The file holds no scalars. Export it again, with its values.")
    active_names = {section.get("Scalars") for section in piece}
    arrays = sorted(cell_arrays or point_arrays, key=lambda array: array.get("Name", "") not in active_names)
    return arrays, bool(cell_arrays)


def _blank_hidden(variables: list[FileVariable], hidden_bit: int) -> list[FileVariable]:
    ghosts = [variable for variable in variables if variable.name == GHOSTS]
    others = [variable for variable in variables if variable.name != GHOSTS]
    if not ghosts or not others:
        return variables
    is_hidden = np.nan_to_num(ghosts[0].values) // hidden_bit % 2 == 1  # The flags may be floats.
    return [variable._replace(values=np.where(is_hidden, np.nan, variable.values)) for variable in others]


def _array_values(root: "Element", array: "Element", appended: bytes, count: int) -> np.ndarray:
    type_name = array.get("type", "")
    if type_name not in TYPES:
        raise InputError(f"It holds values of type {type_name[:40]!r}. Export them as float or int.")
    byte_order = ">" if root.get("byte_order") == "BigEndian" else "<"
    value_type = np.dtype(byte_order + TYPES[type_name])
    header_type = np.dtype(byte_order + TYPES[root.get("header_type", "UInt32")])
    if array.get("format") == "ascii":
        values = parse_numbers(_inner_text(array), first_line=1)
    else:
        stored = _stored_bytes(root, array, appended)
        if compressor := root.get("compressor"):
            data = _decompress(stored, header_type, compressor, room=count * value_type.itemsize)
            values = np.frombuffer(data, value_type)
        else:  # The header is only the length.
            length = int(np.frombuffer(stored, header_type, 1)[0])
            values = np.frombuffer(stored[header_type.itemsize :][:length], value_type)
    if values.size != count:
        raise InputError(
            f"Its extent needs {count:,} values, but an array has {values.size:,}. Export it again."
        )
    return values


def _inner_text(array: "Element") -> str:
    """An array's own text, from before and after any tags within it."""
    return "".join([array.text or "", *(child.tail or "" for child in array)])


def _stored_bytes(root: "Element", array: "Element", appended: bytes) -> memoryview:
    """Give the bytes that start with an array's header, from within its tag or from the end of the file."""
    if array.get("format") != "appended":
        return _decode_base64(_inner_text(array).encode())
    tag = appended[: appended.index(b">")]
    data_start = appended.index(b"_") + 1
    offset = int(array.attrib["offset"])
    if b"raw" in tag:
        return memoryview(appended)[data_start + offset :]
    all_offsets = [int(other.get("offset", 0)) for other in root.iter("DataArray")]
    data_length = appended.rindex(b"</AppendedData") - data_start
    end = min((other for other in all_offsets if other > offset), default=data_length)
    return _decode_base64(appended[data_start + offset : data_start + end])


def _decode_base64(text: bytes) -> memoryview:
    # The header and the values may each be padded on their own.
    runs = re.findall(rb"[^=]+={0,2}", b"".join(text.split()))
    return memoryview(b"".join(base64.b64decode(run, validate=True) for run in runs))


def _compress(data: bytes) -> str:
    """Pack bytes in blocks, as base64.

    The header has the count of blocks, the length of a full one and of the last, and each packed length.
    """
    starts = range(0, len(data), BLOCK_BYTES)
    blocks = [zlib.compress(data[start : start + BLOCK_BYTES], 1) for start in starts]
    header = np.array([len(blocks), BLOCK_BYTES, len(data) % BLOCK_BYTES, *map(len, blocks)], "<u8")
    return (base64.b64encode(header.tobytes()) + base64.b64encode(b"".join(blocks))).decode()


def _decompress(stored: memoryview, header_type: np.dtype, compressor: str, room: int) -> bytes:
    """Unpack blocks with a header as in `_compress`, to no more bytes than there is `room` for."""
    if compressor not in ("vtkZLibDataCompressor", "vtkLZMADataCompressor"):
        raise InputError(f"It is packed by {compressor[:40]}. Save it with ZLib compression, or with none.")
    block_count = int(np.frombuffer(stored, header_type, 1)[0])
    header = np.frombuffer(stored, header_type, 3 + block_count)
    position = header.nbytes
    blocks = []
    for packed_length in header[3:].tolist():
        unpacker = zlib.decompressobj() if "ZLib" in compressor else lzma.LZMADecompressor(memlimit=1 << 28)
        block = unpacker.decompress(stored[position : position + packed_length], room + 1)
        if len(block) > room or not unpacker.eof:
            raise InputError("Its packed values do not match its extent, so it is damaged. Export it again.")
        blocks.append(block)
        position += packed_length
        room -= len(block)
    return b"".join(blocks)
