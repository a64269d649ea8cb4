"""Servers on loopback and a watched Chromium page, for the browser tests and the latency benchmark."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlparse

ROOT = Path(__file__).parents[2]

# Finds a figure by the name that mpsviz.plots gives it, and reads the columns of its layers.
FIGURE_SCRIPT = """
const isOnHiddenPage = view => view && (view.el.ariaHidden === "true" || isOnHiddenPage(view.parent));
window.figure = name => {
    const named = (window.Bokeh?.documents ?? []).flatMap(doc => [...doc.all_models])
        .filter(model => model.name === name && model.renderers);
    return named.findLast(model => !isOnHiddenPage(Bokeh.index.find_one(model)));
};
window.layers = name => figure(name)?.renderers.filter(layer => layer.glyph)
    .map(layer => layer.data_source.data);
window.column = (name, layer, key) => Array.from(layers(name)?.[layer]?.[key] ?? []);
"""

# On a busy machine, Panel 1.11 can measure a new plot just before Bokeh lays it out (panel-material-ui
# issue 548). That error counts only if the plot stays without a layout.
EARLY_MEASURE_SCRIPT = """
addEventListener("error", event => {
    if (!event.message.includes("reading 'top_panel'")) return;
    event.preventDefault();
    const bare = () => [...Bokeh.index.all_views()].filter(view => view.axis_views && !view.layout);
    const plots = bare();
    setTimeout(() => {
        if (!plots.length || bare().some(view => plots.includes(view))) console.error(event.message);
    });
});
"""


def find_chromium():
    names = os.environ.get("MPSVIZ_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"
    return next(filter(None, map(shutil.which, names)), None)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as trial:
        return trial.getsockname()[1]


@contextmanager
def serving(module, *arguments, env=None, port=None):
    """Run `python -m module ... --port N`. Yields its address, and a function that reads its output."""
    port = port or free_port()
    command = [sys.executable, "-m", module, *map(str, arguments), "--port", str(port)]
    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("w") as log:
        output = (Path(folder) / "log").read_text
        process = subprocess.Popen(
            command,
            cwd=ROOT,
            stdout=log,
            stderr=log,
            env=os.environ | {"MPSVIZ_PROJECTS": "off"} | (env or {}),
        )
        try:
            deadline = time.monotonic() + 90
            while not _listening(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"{module} did not start:\n{output()}")
                time.sleep(0.1)
            yield f"http://localhost:{port}", output
        finally:
            process.terminate()
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()


def watched_page(browser, width=1280, height=720):
    """A page, and the list that collects its console errors and its requests to other hosts."""
    page = browser.new_page(viewport={"width": width, "height": height})
    page.set_default_timeout(90_000)
    page.add_init_script(FIGURE_SCRIPT + EARLY_MEASURE_SCRIPT)
    problems = []

    def refuse(route):
        problems.append(f"outside request: {route.request.url}")
        route.abort()

    page.route(lambda url: urlparse(url).hostname != "localhost", refuse)
    page.on("pageerror", lambda error: problems.append(f"uncaught: {error}"))
    page.on(
        "console",
        lambda line: line.type == "error" and problems.append(f"{line.text} {line.location['url']}"),
    )
    return page, problems


def _listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
