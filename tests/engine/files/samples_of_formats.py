"""One small grid and one set of points, in each format that no writer of ours makes."""

import base64
import gzip
import io
import struct
import tempfile
import zipfile
import zlib
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio
import rasterio
import scipy.io
import shapely
import tifffile
import xarray as xr
from PIL import Image

from mpsengine.files.sources import Source

VALUES = (np.arange(24.0) ** 2 % 7).reshape(2, 3, 4)
POINTS = np.array([[1.5, 2, 3, 0.25], [4, 5.5, 6, 1], [7, 8, 9.5, 2]])


def given(content, name="given.dat"):
    return Source(name, content if isinstance(content, bytes) else content.encode())


def saved(write, *arguments, **options):
    write(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def lines(values):
    return "\n".join(f"{value:g}" for value in np.ravel(values)) + "\n"


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def workbook(sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def sgems(kind, middle, names, *arrays):
    def string(text):
        return struct.pack(">I", len(text) + 1) + text.encode() + b"\0"

    head = b"\xb2\x11\x17\x5d" + string(kind) + string("name") + struct.pack(">i", 100) + middle
    head += struct.pack(">I", len(names)) + b"".join(map(string, names))
    return head + b"".join(np.asarray(each, ">f4").tobytes() for each in arrays)


def vtk(kind, dimensions, where, body):
    head = f"# vtk DataFile Version 3.0\nt\n{kind}\nDATASET STRUCTURED_POINTS\nDIMENSIONS {dimensions}\n"
    head += f"ORIGIN 0 0 0\nSPACING 1 1 1\n{where} 24\nSCALARS rock int\nLOOKUP_TABLE default\n"
    return head.encode() + body


def geone(sorting, values):
    return (
        f"# NX 4\n# NY 3\n# NZ 2\n# SX 1.0\n# OX 0.0\n# SORTING {sorting}\n#\nrock\n{lines(values)}".encode()
    )


def picture(pixels, kind="png", **options):
    return saved(Image.fromarray(pixels).save, kind, **options)


def netcdf_4(array):
    with tempfile.TemporaryDirectory() as folder:  # Older xarray writes this kind only to a file.
        array.to_netcdf(path := Path(folder, "grid.nc"), engine="h5netcdf")
        return path.read_bytes()


def raster(bands, driver="GTiff", transform=(10, 0, 500, 0, -20, 900), change=None, **profile):
    """The bytes that GDAL writes for (bands, rows, columns)."""
    profile |= dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with tempfile.TemporaryDirectory() as folder:
        placed = {"transform": rasterio.Affine(*transform), "dtype": bands.dtype, **profile}
        with rasterio.open(path := Path(folder, "map"), "w", driver, **placed) as file:
            file.write(bands)
            if change:
                change(file)
        return path.read_bytes()


def vti(values):
    packed = zlib.compress(data := values.astype("<i2").tobytes())
    text = base64.b64encode(struct.pack("<4I", 1, 32768, len(data), len(packed))) + base64.b64encode(packed)
    return (
        b'<VTKFile type="ImageData" compressor="vtkZLibDataCompressor"><ImageData Origin="0 0 0">'
        b'<Piece Extent="0 4 0 3 0 2"><CellData><DataArray type="Int16" Name="rock" format="binary">'
        + text
        + b"</DataArray></CellData></Piece></ImageData></VTKFile>"
    )


def block_rows(header, row):
    return "\n".join([header, *(row(x, y, z) for z, y, x in np.ndindex(VALUES.shape)), ""]).encode()


def las(curves, rows, well=""):
    names = "".join(f"{name}. :\n" for name in curves.split())
    return (
        f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\nWELL. W1 :\n{well}~C\n{names}~A\n{rows}".encode()
    )


GSLIB = f"4 3 2\n1\nrock\n{lines(VALUES)}".encode()
ROWS = [f"{z},{x / 3:.3f},{y},{VALUES[z, y, x]}" for x, y, z in np.ndindex(4, 3, 2)]
ARRAY = xr.DataArray(VALUES, dims=["z", "y", "x"], coords={"y": [1, 2, 3]}, name="rock")
PAGES = [Image.fromarray(layer.astype(np.float32)) for layer in VALUES]
GRIDS = {
    "gslib": GSLIB,
    "gzip": gzip.compress(GSLIB, mtime=0),
    "zip": zipped({"__MACOSX/._a": b"\0", "folder/a.gz": gzip.compress(GSLIB, mtime=0)}),
    "geone": geone("+X+Y+Z", VALUES),
    "geone sorted": geone("-Z+X-Y", VALUES[::-1, ::-1].transpose(1, 2, 0)),
    "sgems": sgems("Cgrid", struct.pack(">3I6f", 4, 3, 2, 1, 1, 1, 0, 0, 0), ["rock"], VALUES),
    "vtk text": vtk("ASCII", "4 3 2", "POINT_DATA", lines(VALUES).encode()),
    "vtk binary": vtk("BINARY", "5 4 3", "CELL_DATA", VALUES.astype(">i4").tobytes()),
    "tiff pages": saved(tifffile.imwrite, VALUES.astype("f4"), photometric="minisblack"),
    "tiff samples": saved(
        tifffile.imwrite, VALUES.transpose(1, 2, 0), photometric="minisblack", planarconfig="contig"
    ),
    "tiff lzw": saved(PAGES[0].save, "tiff", save_all=True, append_images=PAGES[1:], compression="tiff_lzw"),
    "npy": saved(np.save, np.asfortranarray(VALUES.astype(">i2"))),
    "netcdf 3": bytes(ARRAY.transpose("x", "z", "y").isel(y=slice(None, None, -1)).to_netcdf(engine="scipy")),
    "netcdf 4": netcdf_4(ARRAY),
    "rows": "\n".join(["Z;X;Y;rock".replace(";", ","), *ROWS]).encode(),
    "grdecl": f"-- a model\nSPECGRID\n4 3 2 1 F /\nDX\n24*5 /\nROCK\n{lines(VALUES[::-1])}/\n".encode(),
    "vti": vti(VALUES),
    "blocks": block_rows(
        "IJK,XC,YC,ZC,XINC,YINC,ZINC,ROCK", lambda x, y, z: f"0,{2 * x},{y},{z},2,1,1,{VALUES[z, y, x]}"
    ),
    "petrel": block_rows(
        "PETREL: Properties\n4\n"
        + "\n".join(f"{name} unit1 scale1" for name in ("i_index", "j_index", "k_index", "rock")),
        lambda x, y, z: f"{x + 1} {y + 1} {2 - z} {VALUES[z, y, x]}",
    ),
    "sgems project": zipped(
        {
            "a.prj/ti/grid_geometry.xml": '<Grid type="Cgrid"><Geometry nx="4" ny="3" nz="2" '
            'dx="1" dy="1" dz="1" ox="0" oy="0" oz="0"/><Properties>'
            '<GsTLGridProperty name="v" filepath="properties/v"/></Properties>'
            '<Regions><GsTLGridRegion name="top" filepath="regions/top"/></Regions></Grid>',
            "a.prj/ti/properties/v": VALUES.astype("<f4").tobytes(),
        }
    ),
}
# Each holds the first layer of the values, with its first cell's centre at (505, 850).
MAPS = {
    "geotiff": raster(VALUES[:1, ::-1].astype("u1"), crs="EPSG:32633", nodata=9, compress="lzw"),
    "esri": raster(VALUES[:1, ::-1], "AAIGrid"),
    "surfer": raster(VALUES[:1, ::-1], "GSAG"),
    "surfer 6": raster(VALUES[:1, ::-1].astype("f4"), "GSBG"),
    "surfer 7": raster(VALUES[:1, ::-1], "GS7BG"),
}
MATLAB = saved(scipy.io.savemat, {"rock": VALUES.transpose(1, 2, 0)}, do_compression=True)
SAMPLES = {
    "csv": b",East,North,Elevation,Cu\n0,1.5,2,3,.25\n1,4,5.5,6,1\n2,7,8,9.5,2.0D0\n",
    "geone": b"# a note\nX Y Z Cu\n1.5 2 3 .25\n4 5.5 6 1\n7 8 9.5 2\n",
    "sgems": sgems("Point_set", struct.pack(">I", 3), ["Cu"], POINTS[:, :3], POINTS[:, 3]),
    "las": las(
        "DEPT X Y Z CU",
        "".join(f"{at} {lines(row).replace(chr(10), ' ')}\n" for at, row in enumerate(POINTS)),
    ),
    "excel": workbook(
        {"wells": [["Wells of 2020"], [], [None, "X", "Y", "Z", "Cu"], *([None, *row] for row in POINTS)]}
    ),
}


def gis_layer(path, shapes, crs="EPSG:32633", layer=None, **columns):
    """Write shapely's shapes through GDAL, in the format of the path's ending."""
    kind = shapes[0].geom_type + (" Z" if shapes[0].has_z else "")
    fields = [
        np.array(values, object if isinstance(values[0], str) else float) for values in columns.values()
    ]
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        fields,
        list(columns),
        layer=layer,
        geometry_type=kind,
        crs=crs,
        append=Path(path).exists(),
    )
    return path


def gis_bytes(ending, shapes, **columns):
    with tempfile.TemporaryDirectory() as folder:
        path = gis_layer(Path(folder, f"layer{ending}"), shapes, **columns)
        return (
            zipped({part.name: part.read_bytes() for part in sorted(Path(folder).iterdir())})
            if ending == ".shp"
            else path.read_bytes()
        )


def irap_binary(columns, rows, values):
    header = struct.pack(">3i6fi", 32, -996, rows, 505, 535, 850, 890, 10, 20, 32)
    header += struct.pack(">2i3fi", 16, columns, 0, 505, 850, 16) + struct.pack(">9i", 28, *[0] * 7, 28)
    body = np.asarray(values, ">f4").tobytes()
    return header + struct.pack(">i", len(body)) + body + struct.pack(">i", len(body))


def irap_text(columns, rows, values):
    return f"-996 {rows} 10 20\n505 535 850 890\n{columns} 0 505 850\n0 0 0 0 0 0 0\n{lines(values)}".encode()


def zmap(columns, rows, values):
    head = "! made by a test\n@top, GRID, 4\n15, 1E+30, , 4, 1\n"
    head += f"{rows}, {columns}, 505, 535, 850, 890\n0, 0, 0\n@\n"
    return (head + lines(values)).encode()


MAPS |= {
    "irap": irap_text(4, 3, VALUES[0]),
    "irap binary": irap_binary(4, 3, VALUES[0]),
    "zmap": zmap(4, 3, VALUES[0, ::-1].T),
}
SAMPLES |= {
    "geojson": gis_bytes(".geojson", shapely.points(POINTS[:, :3]), Cu=POINTS[:, 3]),
    "shapefile": gis_bytes(".shp", shapely.points(POINTS[:, :3]), Cu=POINTS[:, 3]),
    "geopackage": gis_bytes(".gpkg", shapely.points(POINTS[:, :3]), Cu=POINTS[:, 3]),
    "rms well": (
        "1.0\nOil\nW1 1.5 2\n1\nCu UNK lin\n" + "".join(f"{x} {y} {-z} {cu}\n" for x, y, z, cu in POINTS)
    ).encode(),
    "las 3": (
        "~Version\nVERS. 3.0 :\nWRAP. NO :\nDLM. COMMA :\n~Well\nNULL. -999.25 :\nWELL. "
        "W1 :\n~Log_Definition\n"
        "DEPT. :\nX. :\nY. :\nZ. :\nCU. :\n~Log_Data | Log_Definition\n"
        + "".join(f"{at},{x},{y},{z},{cu}\n" for at, (x, y, z, cu) in enumerate(POINTS))
    ).encode(),
}
