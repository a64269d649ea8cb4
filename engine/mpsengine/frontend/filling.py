"""Properties: the layering that a site gives them, and files for flow simulators."""

import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

from mpsengine.answers.grade_tonnage import ALL
from mpsengine.answers.grade_units import SHARE_OF_UNIT
from mpsengine.core.errors import collected_warnings
from mpsengine.data.grid import Grid
from mpsengine.files.streams import put_text
from mpsengine.frontend.downloads import Offer
from mpsengine.handover.grdecl import grdecl_lines
from mpsengine.handover.modflow import write_modflow
from mpsengine.properties.ground import LAYERING_INPUTS
from mpsengine.site.site import Site
from mpsengine.site.statements.layering import Layering

__all__ = ["ALL", "LAYERING_INPUTS", "SHARE_OF_UNIT", "flow_offer", "layering_of"]


def layering_of(site: Site, rock: Grid) -> Layering | None:
    """Give the layers that a site's beds follow, on the grid of some rock."""
    inputs = {name: value for name, value in site.inputs.items() if name in LAYERING_INPUTS}
    if "layering" not in inputs:
        return None
    with collected_warnings():  # Simulating the rock has given them.
        return Site.of(None, rock.geometry, **inputs).draft(rock).layering


def flow_offer(make_grids: Callable[[], Sequence[Grid]], layering: Layering | None) -> Offer:
    """Offer a realization's rock and properties. MODFLOW takes the first of those for its conductivity."""

    def write(stream: BinaryIO, ending: str) -> None:
        grids = make_grids()
        if ending == ".grdecl":
            put_text(stream, grdecl_lines(grids, layering))
            return
        with TemporaryDirectory() as folder, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            write_modflow(folder, grids[1], layering)
            for file in sorted(Path(folder).iterdir()):
                archive.write(file, file.name)

    return Offer("A flow model", "flow_model", {"GRDECL": ".grdecl", "MODFLOW 6": ".mf6.zip"}, write)
