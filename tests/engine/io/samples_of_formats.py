"""One small grid and one set of points, in each format that no writer of ours makes."""

import gzip
import io
import struct
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import tifffile
import xarray as xr
from PIL import Image

VALUES = (np.arange(24.0) ** 2 % 7).reshape(2, 3, 4)
POINTS = np.array([[1.5, 2, 3, 0.25], [4, 5.5, 6, 1], [7, 8, 9.5, 2]])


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
}
SAMPLES = {
    "csv": b",East,North,Elevation,Cu\n0,1.5,2,3,.25\n1,4,5.5,6,1\n2,7,8,9.5,2.0D0\n",
    "geone": b"# a note\nX Y Z Cu\n1.5 2 3 .25\n4 5.5 6 1\n7 8 9.5 2\n",
    "sgems": sgems("Point_set", struct.pack(">I", 3), ["Cu"], POINTS[:, :3], POINTS[:, 3]),
    "excel": workbook(
        {"wells": [["Wells of 2020"], [], [None, "X", "Y", "Z", "Cu"], *([None, *row] for row in POINTS)]}
    ),
}
