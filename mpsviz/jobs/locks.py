"""HoloViews and Bokeh keep global registries, so only one thread of a process may draw at a time."""

import threading

# It also guards what pages draw from, and the replacing of their jobs. Nothing slow is done under it.
DRAWING = threading.RLock()
