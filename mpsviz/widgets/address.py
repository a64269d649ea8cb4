"""The address bar of a visitor's browser."""

import param

from mpsviz.compat.components import BrowserWidget


class Address(BrowserWidget):
    """Rewrites the browser's address in place. Panel's own would add a step to its history at every move."""

    query = param.String()
    code = """
    export function render({model}) {
        let timer;
        function write() {
            const theme = new URLSearchParams(location.search).get("theme");
            const kept = theme ? `&theme=${encodeURIComponent(theme)}` : "";
            history.replaceState(null, "", `?${model.query}${kept}`);
        }
        write();
        model.on("query", () => { clearTimeout(timer); timer = setTimeout(write, 150) });
    }
    """
