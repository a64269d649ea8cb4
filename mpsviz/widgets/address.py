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
        function setCookie(name, value, seconds) {
            const secure = location.protocol === "https:" ? "; secure" : "";
            document.cookie = `${name}=${value}; path=/; max-age=${seconds}; samesite=lax${secure}`;
        }
        function claim() {
            for (const [name, value] of Object.entries(cookies)) setCookie(name, value, 31536000);
        }
        // A reload that has just begun asks for the address as it was, but sends the cookies as they are now.
        function keepReplacedCookies() {
            for (const [name, value] of Object.entries(cookies))
                if (value !== model.cookies[name]) setCookie(`${name}_before`, value, 5);
        }
        function write() {
            const theme = new URLSearchParams(location.search).get("theme");
            const kept = theme ? `&theme=${encodeURIComponent(theme)}` : "";
            history.replaceState(history.state, "", `?${model.query}${kept}`);
            keepReplacedCookies();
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
