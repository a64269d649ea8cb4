"""HoloViews and Bokeh keep global registries, so only one thread of a process may draw at a time."""

import threading

DRAWING = threading.RLock()
