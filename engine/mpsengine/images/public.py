"""The field's classic training images. They belong to their makers, so they are fetched and not shipped."""

import os
from pathlib import Path

import pandas as pd

from mpsengine.core.errors import InputError
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.grid import Grid
from mpsengine.data.tables.cells import fold_label
from mpsengine.files.reading import read_grid

REPOSITORY = "GAIA-UNIL/trainingimages"
COMMIT = "b2339532f782363cf4eea13a483cf74aa80f7831"
LICENCE = "GNU General Public License, version 3"
LISTING = Path(__file__).with_name("public.tsv")
TIMEOUT_SECONDS = 20


def public_images() -> pd.DataFrame:
    """List the classic training images that `public_image` can fetch. This needs no network.

    Returns
    -------
    DataFrame
        A row for each name, with the image's title, credit, source and licence.

    Examples
    --------
    >>> "strebelle" in mps.public_images().index
    True
    """
    table = _listing()
    source = f"https://github.com/{REPOSITORY}/blob/{COMMIT}/" + table["path"]
    return table[["title", "credit"]].assign(source=source, licence=LICENCE)


def public_image(name: str) -> Grid:
    """Fetch one of the field's classic training images.

    The first use downloads it and checks its checksum. `MPSVIZ_CACHE` names the folder that keeps it, and
    `MPSVIZ_MIRROR` an address to use in place of GitHub's.

    Parameters
    ----------
    name
        Such as "strebelle". `public_images()` lists them, with the credit that each is due.

    Returns
    -------
    Grid
        The training image.

    Examples
    --------
    >>> image = mps.public_image("strebelle")  # doctest: +SKIP
    """
    import pooch

    table = _listing()
    key = fold_label(str(name).replace("_", " ").replace("-", " "))
    if key not in table.index:
        raise InputError(
            f"There is no public image {name!r}. Choose from {', '.join(map(repr, table.index))}."
        )
    entry = table.loc[key]
    base = os.environ.get("MPSVIZ_MIRROR") or f"https://raw.githubusercontent.com/{REPOSITORY}/{COMMIT}"
    address = f"{base.rstrip('/')}/{entry['path']}"
    file_name = entry["path"].rpartition("/")[2]
    folder = Path(os.environ.get("MPSVIZ_CACHE") or pooch.os_cache("mpsviz"))
    try:
        downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
        path = pooch.retrieve(address, entry["sha256"], file_name, folder, downloader=downloader)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot get {entry['title']!r}: {_cause_of_failure(error)}. "
            f"Download {address} some other way, and put it in the folder that MPSVIZ_CACHE names."
        ) from None
    grid = read_grid(path, member=entry["member"] or None)
    titled = Grid(grid.values, grid.geometry, entry["title"].removesuffix(", 3-D"), grid.categorical)
    return record_origin(titled, Origin("mps.public_image({})", (key,)))


def _listing() -> pd.DataFrame:
    return pd.read_csv(LISTING, sep="\t", index_col="name", keep_default_na=False, dtype=str)


def _cause_of_failure(error: Exception) -> str:
    """Say in plain words why a download failed."""
    import requests

    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return "this machine seems to be offline, or the server does not answer"
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code}"
    if isinstance(error, requests.RequestException):
        return f"the download failed ({type(error).__name__})"
    if isinstance(error, OSError):
        return f"the folder for it cannot be written ({error.strerror})"
    return "the download has the wrong checksum, so it was discarded"
