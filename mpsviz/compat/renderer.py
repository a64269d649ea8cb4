"""Finds the copy of vtk.js that Panel ships.

It travels over the page's own connection, since its address differs among servers, proxies and notebooks.
"""

from pathlib import Path

import panel as pn

BUNDLED = Path(pn.__file__).parent / "dist" / "bundled"


def renderer_code() -> str | None:
    path = next(BUNDLED.glob("*/vtk.js*/vtk.js"), None)
    return None if path is None else path.read_text(encoding="utf-8")
