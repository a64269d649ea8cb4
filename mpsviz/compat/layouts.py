"""Containers that Bokeh lays out on their own. Otherwise any change lays out every plot of every page."""

from panel.custom import Children
from panel.layout.base import ListLike

from mpsviz.compat.components import BrowserWidget, browser_code

DROP_ECHOES = browser_code(__package__, "echoes.js")
SAVE_PICTURES = browser_code(__package__, "pictures.js")
# Both work on members of Bokeh's views. Without those, they do nothing and the pages are only slower.
SEPARATE_LAYOUTS = """
// The children of this view are islands, which lay themselves out.
function leaveChildrenAlone(view) {
    Object.defineProperty(view, "layoutable_views", {get: () => [], configurable: true});
}
// Every widget that appears asks for a layout. Gather the requests of one frame, and hold those of a hidden
// page until it is shown. Gives the function that carries out those that are due.
function gatherLayouts(view, isShown) {
    const {compute_layout: computeLayout, update_layout: updateLayout} = Object.getPrototypeOf(view);
    if (!computeLayout || !updateLayout) return () => {};
    let isDue = false;
    let isOutdated = false;
    let frame = null;
    const hasNewPlot = part => part.axis_views ? !part.layout : part.child_views?.some(hasNewPlot);
    function carryOut() {
        frame = null;
        if (!isDue || view.is_destroyed || !(isShown() || hasNewPlot(view))) return;
        const needsUpdate = isOutdated;
        isDue = isOutdated = false;
        if (needsUpdate) updateLayout.call(view);
        computeLayout.call(view);
    }
    function ask(needsUpdate) {
        isDue = true;
        isOutdated ||= needsUpdate;
        // A new plot cannot wait, since it fails to paint without a layout.
        if (isOutdated && hasNewPlot(view)) carryOut();
        else frame ??= requestAnimationFrame(carryOut);
    }
    Object.assign(view, {invalidate_layout: () => ask(true), compute_layout: () => ask(false)});
    return carryOut;
}
"""


class BrowserLayout(BrowserWidget, ListLike):
    """A container that is written in JavaScript.

    A subclass's `code` places `model.get_child("objects")`, and may call the functions above.
    """

    objects = Children()
    code = ""

    def __init_subclass__(cls) -> None:
        cls.code = SEPARATE_LAYOUTS + cls.code
        super().__init_subclass__()
