"""Opening a page in headless Chromium, through its DevTools protocol on a pair of pipes."""

import json
import os
import select
import shutil
import subprocess
import tempfile
from contextlib import contextmanager

import pytest

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--remote-debugging-pipe",
]
PATIENCE_SECONDS = 120


class Page:
    def __init__(self, commands, replies):
        self._commands, self._replies, self._unread = commands, replies, b""
        self.events, self._sent, self._session = [], 0, {}
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)

    def _next(self):
        while b"\0" not in self._unread:
            assert select.select([self._replies], [], [], PATIENCE_SECONDS)[0], "Chromium does not answer"
            chunk = os.read(self._replies, 2**20)
            assert chunk, "Chromium has ended"
            self._unread += chunk
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        self.events.append(message)
        assert message.get("method") != "Page.javascriptDialogOpening", "the page ran a script"
        return message

    def call(self, method, **params):
        self._sent += 1
        message = {"id": self._sent, "method": method, "params": params, **self._session}
        os.write(self._commands, json.dumps(message).encode() + b"\0")
        while (reply := self._next()).get("id") != self._sent:
            pass
        return reply["result"]

    def load(self, path):
        """The page's own content security policy is off, so that it cannot hide what the page tries."""
        self.call("Page.enable")
        self.call("Network.enable")
        self.call("Page.setBypassCSP", enabled=True)
        self.events.clear()
        self.call("Page.navigate", url=path.resolve().as_uri())
        while not any(event.get("method") == "Page.loadEventFired" for event in self.events):
            self._next()

    def evaluate(self, expression):
        return self.call("Runtime.evaluate", expression=expression, returnByValue=True)["result"]["value"]

    def each(self, selector, expression="e.textContent"):
        return self.evaluate(f"[...document.querySelectorAll({json.dumps(selector)})].map(e => {expression})")

    @property
    def requests(self):
        """What the page fetched besides itself and the data that it holds."""
        sent = [event["params"] for event in self.events if event.get("method") == "Network.requestWillBeSent"]
        return [params["request"]["url"] for params in sent[1:] if not params["request"]["url"].startswith("data:")]

    @property
    def broken_images(self):
        return [alt for alt, width in self.each("img", "[e.alt, e.naturalWidth]") if not width]


@contextmanager
def opened(path):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("no Chromium on PATH")
    (their_commands, commands), (replies, their_replies) = os.pipe(), os.pipe()
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        # Chromium wants the pipes as descriptors 3 and 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh", program, *FLAGS, *as_root]
        process = subprocess.Popen([*command, f"--user-data-dir={profile}"], stdin=their_commands, stdout=their_replies)
        os.close(their_commands)
        os.close(their_replies)
        try:
            page = Page(commands, replies)
            page.load(path)
            yield page
        finally:
            process.terminate()
            process.wait()
            os.close(commands)
            os.close(replies)
