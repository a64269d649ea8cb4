"""Formats that are known but not read, so that a refusal can name them and say what to export."""

import re
from typing import NamedTuple

from mpsengine.files.sources import NotData, Source

AS_TABLE = "Export its table as CSV."
AS_RASTER = "Export it as GeoTIFF."
AS_MODEL = "Export it as CSV, with each block's centroid."
AS_RESERVOIR = "Export it as GRDECL or GSLIB."
UNPACK = "Unpack it first."


class Unread(NamedTuple):
    """A format that is not read: how to tell it, and what to say of it."""

    name: str
    remedy: str
    start: bytes = b""  # A pattern for its first bytes.
    endings: str = ""  # These count only for a file that is in no format that is read.


UNREAD = (
    Unread("an old Office file, or has a password", "Save it as .xlsx or CSV.", rb"\xd0\xcf\x11\xe0"),
    Unread("a PDF", "Export its picture as PNG, or its table as CSV.", rb"%PDF"),
    Unread("NetCDF's 64-bit-data format", "Convert it with: nccopy -k nc4", rb"CDF\x05"),
    Unread("a RAR archive", UNPACK, rb"Rar!"),
    Unread("a 7-Zip archive", UNPACK, rb"7z\xbc\xaf"),
    Unread("a bzip2, xz or Zstandard archive", UNPACK, rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd"),
    Unread("a tar archive", "Unpack it first, or zip its files.", rb".{257}ustar"),
    Unread("a MATLAB 7.3 file", "Save it again with save(name, '-v7').", rb"MATLAB 7\.3"),
    Unread("a part of a shapefile", "Give the .shp file.", endings=".shp .shx .dbf"),
    Unread("an SQLite database", AS_TABLE, rb"SQLite format 3"),
    Unread("an Access database", AS_TABLE, rb".{4}Standard (Jet|ACE) DB"),
    Unread("a Parquet or Arrow file", AS_TABLE, rb"PAR1\x15|ARROW1"),
    Unread("a KML file", AS_TABLE, rb"\s*<.{0,200}<?kml\b"),
    Unread("a DXF drawing", AS_TABLE, rb"\s*0\s+SECTION\s|AutoCAD Binary DXF", ".dxf .dwg"),
    Unread("a LiDAR point cloud, not a well log", "Grid it, and export that as GeoTIFF.", rb"LASF"),
    Unread("a GDAL VRT, which only points to other files", AS_RASTER, rb"\s*(<\?.{0,200})?<VRTDataset"),
    Unread("an Erdas Imagine raster", AS_RASTER, rb"EHFA_HEADER_TAG"),
    Unread(
        "an ENVI or Esri binary raster",
        AS_RASTER,
        rb"ENVI\s*\n\s*(description|samples)",
        ".hdr .bil .bsq .flt .adf",
    ),
    Unread("an ER Mapper raster", AS_RASTER, rb"DatasetHeader Begin", ".ers .ecw"),
    Unread("a JPEG 2000 picture", AS_RASTER, rb"\0\0\0\x0cjP  "),
    Unread("a WebP picture", "Save it as PNG.", rb"RIFF.{4}WEBP"),
    Unread("a GRASS ASCII grid", AS_RASTER, rb"(?i:\s*(proj:.{0,60})?north:\s*\S+\s+south:)"),
    Unread("a set of Petrel's points", AS_TABLE, rb"(#[^\n]*\n|\s)*VERSION \d\s+BEGIN HEADER"),
    Unread("a Geosoft XYZ file", AS_TABLE, rb"(/[^\n]*\n)+\s*(?i:line|tie) +\d"),
    Unread(
        "an Australian mineral reporting template",
        "Keep its H1000 row and its D rows, as CSV.",
        rb"H000[12]\s",
    ),
    Unread("a CPS-3 surface", AS_RASTER, rb"FSASCI "),
    Unread("a Geosoft grid", AS_RASTER, rb"#(TITLE|POINTS)\s*\n.{0,500}#ROWS", ".gxf"),
    Unread("an HDF4 or GRIB file", "Convert it to NetCDF.", rb"\x0e\x03\x13\x01|GRIB.{3}[\x01\x02]"),
    Unread(
        "a SEG-Y seismic file",
        "Resample it to the grid, and export that as GSLIB.",
        rb"\xc3[\x40\xf0]\xf1\x40",
        ".sgy .segy",
    ),
    Unread("a DLIS or LIS log", "Export it as LAS.", rb" {3}1V1\.00RECORD", ".dlis .lis"),
    Unread("an Eclipse binary file", AS_RESERVOIR, rb"\0\0\0\x10[A-Z ]{8}.{4}(INTE|REAL|CHAR|DOUB|LOGI)"),
    Unread("a ROFF file from RMS", AS_RESERVOIR, rb"roff-(asc|bin)"),
    Unread("a RESQML package", AS_RESERVOIR, endings=".epc"),
    Unread("a GOCAD object", AS_RESERVOIR, rb"\s*GOCAD [A-Z]\w+ [\d.]+\s+HEADER"),
    Unread("an Open Mining Format file", AS_MODEL, rb"\x84\x83\x82\x81", ".omf"),
    Unread("a Datamine file", AS_MODEL, endings=".dm .dmx"),
    Unread("a Vulcan block model", AS_MODEL, endings=".bmf"),
    Unread("a Surpac block model", AS_MODEL, endings=".mdl"),
    Unread("an NRRD volume", "Save it as TIFF or as a raw volume.", rb"NRRD000"),
    Unread(
        "a Python pickle, which could run code", "Save the array with numpy.save.", endings=".pkl .pickle"
    ),
)


def refuse_by_content(data: bytes) -> None:
    for unread in UNREAD:
        if unread.start and re.match(unread.start, data[:2000], re.DOTALL):
            raise NotData(f"This is {unread.name}. {unread.remedy}")


def refuse_by_name(source: Source) -> None:
    for unread in UNREAD:
        if source.ending in unread.endings.split():
            raise NotData(f"Going by its name, this is {unread.name}. {unread.remedy}")
