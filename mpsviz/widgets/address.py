"""The address bar of a visitor's browser, and the cookies that go with it."""

import param

from mpsviz.compat.components import BrowserWidget


class Address(BrowserWidget):
    """Rewrites the browser's address in place. Panel's own would add a step to its history at every move."""

    query = param.String()
    cookies = param.Dict(default={}, doc="They are set with the address, and again before it is reloaded.")
    code = """
    export function render({model}) {
        let timer;
        let cookies = {};
        function claim() {
            const secure = location.protocol === "https:" ? "; secure" : "";
            for (const [name, value] of Object.entries(cookies))
                document.cookie = `${name}=${value}; path=/; max-age=31536000; samesite=lax${secure}`;
        }
        function write() {
            const theme = new URLSearchParams(location.search).get("theme");
            const kept = theme ? `&theme=${encodeURIComponent(theme)}` : "";
            history.replaceState(history.state, "", `?${model.query}${kept}`);
            cookies = model.cookies;
            claim();
        }
        write();
        // All tabs share the cookies, so the one that may be about to reload sets them last.
        for (const event of ["focus", "beforeunload"]) addEventListener(event, claim);
        // Back and Forward bring an address with older settings, for which the cookies do not hold.
        addEventListener("popstate", write);
        model.on(["query", "cookies"], () => { clearTimeout(timer); timer = setTimeout(write, 150) });
    }
    """


class FreshSession(BrowserWidget):
    """Opens the same address again, without any name of a session."""

    code = """
    export function render() {
        const address = new URL(location.href);
        for (const name of ["bokeh-session-id", "bokeh-token"]) address.searchParams.delete(name);
        location.replace(address);
    }
    """
