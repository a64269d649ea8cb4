"""The base of our own browser widgets. Panel documents the names that it uses, yet marks them as private."""

from typing import Any, ClassVar, TypeAlias

from panel.custom import JSComponent

Received: TypeAlias = Any  # JSON from the browser.

HELPERS = """
const add = (parent, tag, values) => parent.appendChild(Object.assign(document.createElement(tag), values));
function save(content, name) {
    const href = URL.createObjectURL(new Blob([content], {type: "application/octet-stream"}));
    Object.assign(document.createElement("a"), {href, download: name}).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
}
"""


class BrowserWidget(JSComponent):
    """A subclass gives its JavaScript as `code`, which may call `add` and `save`, and any CSS as `sheet`."""

    code: ClassVar[str]
    sheet: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._esm, cls._stylesheets = HELPERS + cls.code, [cls.sheet] * bool(cls.sheet)

    def receive(self, data: Received) -> None:
        """Take what the code sent with `model.send_msg`."""

    def send(self, data: dict[str, object]) -> None:
        """Answer the code. Panel has no other way to, so a test fails if this name goes."""
        self._send_msg(data)

    def _handle_msg(self, data: Received) -> None:
        self.receive(data)
