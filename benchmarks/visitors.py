"""A visitor that speaks Bokeh's protocol, without a browser and without building the page's models."""

import asyncio
import html
import json
import re
import time
import uuid
from urllib.parse import urlparse

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect


def objects_in(value):
    """Every model that a message defines."""
    if isinstance(value, dict):
        if value.get("type") == "object" and "id" in value:
            yield value
        value = list(value.values())
    if isinstance(value, list):
        for part in value:
            yield from objects_in(part)


class Visitor:
    def __init__(self, address, query=""):
        self.address = address
        self._query = query
        self.models = {}
        self.errors = []
        self.texts = []  # Each (time, text) that a pane was given.
        self._news = asyncio.Event()

    async def arrive(self):
        page = await AsyncHTTPClient().fetch(f"{self.address}/?{self._query}", request_timeout=300)
        token = re.search(r'"token":\s*"([^"]+)"', page.body.decode())[1]
        request = HTTPRequest(f"ws://{urlparse(self.address).netloc}/ws", headers={"Origin": self.address})
        self._socket = await websocket_connect(request, subprotocols=["bokeh", token], max_message_size=10**9)
        self._reader = asyncio.create_task(self._read())
        await self.until(self._news.is_set)  # The server greets first.
        await self._send("PULL-DOC-REQ", {})
        await self.until(lambda: self.models)
        await self._event("document_ready")

    def leave(self):
        self._reader.cancel()
        self._socket.close()

    async def set(self, label, attribute, value):
        """Of the widget with this label."""
        model_id = next(key for key, attributes in self.models.items() if attributes.get("label") == label)
        await self._patch(
            {"kind": "ModelChanged", "model": {"id": model_id}, "attr": attribute, "new": value}
        )

    async def click(self, label):
        """The last button of this label, since the results come after the controls."""
        *_, data = (key for key, attributes in self.models.items() if attributes.get("label") == label)
        button = next(
            key
            for key, attributes in self.models.items()
            if isinstance(attributes.get("data"), dict) and attributes["data"].get("id") == data
        )
        await self._event("dom_event", model={"id": button}, node="click", data={"type": "map"})

    async def tell(self, kind, data):
        """Send a message from one of the project's own widgets."""
        model_id = next(
            key for key, attributes in self.models.items() if attributes.get("class_name") == kind
        )
        entries = {"type": "map", "entries": list(data.items())} if isinstance(data, dict) else data
        await self._event("data_event", model={"id": model_id}, data=entries)

    async def seen(self, text, since=0):
        """The time at which a pane first had this text."""

        def times():
            return [moment for moment, shown in self.texts[since:] if text in shown]

        await self.until(times)
        return times()[0]

    async def until(self, condition, patience=120):
        async with asyncio.timeout(patience):
            while not condition():
                assert not self.errors, self.errors
                self._news.clear()
                await self._news.wait()

    async def _event(self, name, **values):
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": list(values.items())}}
        await self._patch({"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event})

    async def _patch(self, event):
        await self._send("PATCH-DOC", {"events": [event]})

    async def _send(self, kind, content):
        for part in {"msgid": uuid.uuid4().hex, "msgtype": kind}, {}, content:
            await self._socket.write_message(json.dumps(part))

    async def _read(self):
        while (first := await self._socket.read_message()) is not None:
            header = json.loads(first)
            _, content, *_ = [
                await self._socket.read_message() for _ in range(2 + 2 * header.get("num_buffers", 0))
            ]
            now = time.perf_counter()
            if header["msgtype"] == "ERROR":
                self.errors.append(content)
            if '"label"' in content or '"text"' in content:
                content = json.loads(content)
                defined = {model["id"]: model.get("attributes", {}) for model in objects_in(content)}
                self.models |= defined
                texts = [attributes.get("text") for attributes in defined.values()]
                texts += [event["new"] for event in content.get("events", ()) if event.get("attr") == "text"]
                self.texts += [
                    (now, html.unescape(html.unescape(text))) for text in texts if isinstance(text, str)
                ]
            self._news.set()
        self.errors.append("The server closed the connection.")
        self._news.set()
