"""A result in, a picture for HoloViews out. No widgets and no state."""

import holoviews.plotting.bokeh  # noqa: F401  Registers the backend, without hv.extension's notebook banner.
