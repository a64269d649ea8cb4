"""What one visitor's pages share."""

from typing import Any

import param


class Workspace(param.Parameterized):
    samples: Any = param.Parameter(doc="All the samples, or None.")
    images: Any = param.Parameter(default=(), doc="The candidate training images.")
    geometry: Any = param.Parameter(doc="The grid that the samples lie on.")
    chosen: Any = param.Integer(default=0, doc="The number of the image that leads the ranking.")
    ensemble: Any = param.Parameter(doc="The realizations that Simulate has made so far, or None.")
