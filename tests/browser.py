"""Opening a page in headless Chromium, through its DevTools protocol on a pair of pipes."""

import base64
import json
import os
import select
import shutil
import subprocess
import tempfile
import time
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
        wanted = self._sent
        while (reply := self._next()).get("id") != wanted:
            pass
        assert "error" not in reply, reply
        return reply["result"]

    def load(self, path, *, width=1280, height=800, phone=False, policy=False):
        """The page's own content security `policy` is off by default, so that it cannot hide what the page tries."""
        for domain in ("Page", "Network", "Runtime", "Log"):
            self.call(f"{domain}.enable")
        self.call("Page.setBypassCSP", enabled=not policy)
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=phone)
        self.call("Emulation.setTouchEmulationEnabled", enabled=phone)
        self._phone = phone
        self.events.clear()
        self.call("Page.navigate", url=path.resolve().as_uri())
        while not any(event.get("method") == "Page.loadEventFired" for event in self.events):
            self._next()

    def evaluate(self, expression):
        found = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in found, found
        return found["result"].get("value")

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not self.evaluate(condition):
            assert time.monotonic() < deadline and not self.errors, (condition, self.errors)
            time.sleep(0.02)

    def wait_for_maps(self):
        self.wait_until("document.body.classList.contains('ready')")

    def painted(self):
        self.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => done())))")

    def box(self, selector, index=0):
        """Left, top, width and height on the screen."""
        return self.each(selector, "(r => [r.x, r.y, r.width, r.height])(e.getBoundingClientRect())")[index]

    def centre(self, selector, index=0):
        left, top, width, height = self.box(selector, index)
        return left + width / 2, top + height / 2

    def scroll_to(self, selector, block="center"):
        self.evaluate(f"document.querySelector({json.dumps(selector)}).scrollIntoView({{block: '{block}'}})")
        self.painted()

    def pointer(self, phase, x, y):
        """A real event of the mouse, or on a phone of a finger. The phases are 0, 1 and 2: down, move and up."""
        if self._phone:
            kind = ("touchStart", "touchMove", "touchEnd")[phase]
            self.call("Input.dispatchTouchEvent", type=kind, touchPoints=[{"x": x, "y": y}] * (phase < 2))
        else:
            kind = ("mousePressed", "mouseMoved", "mouseReleased")[phase]
            self.call(
                "Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", buttons=int(phase < 2), clickCount=1
            )

    def drag(self, start, end):
        halfway = [(a + b) / 2 for a, b in zip(start, end, strict=True)]
        for phase, point in ((0, start), (1, halfway), (1, end)):
            self.pointer(phase, *point)
        if self._phone:  # a finger that lifts while it moves starts a fling, and the next tap only stops that
            time.sleep(0.3)
        self.pointer(2, *end)
        self.painted()

    def tap(self, x, y):
        for phase in (0, 2):
            self.pointer(phase, x, y)
        self.painted()

    def click(self, selector):
        self.scroll_to(selector, "nearest")
        self.tap(*self.centre(selector))

    def press(self, key, code):
        for kind in ("rawKeyDown", "keyUp"):
            self.call("Input.dispatchKeyEvent", type=kind, key=key, windowsVirtualKeyCode=code)
        self.painted()

    def download(self, selector, folder):
        """Click on something, and return the file that this saves."""
        folder.mkdir()
        self.call("Page.setDownloadBehavior", behavior="allow", downloadPath=str(folder))
        self.click(selector)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (saved := [path for path in folder.iterdir() if path.suffix == ".csv" and path.stat().st_size]):
            assert time.monotonic() < deadline, "nothing was downloaded"
            time.sleep(0.02)
        return saved[0]

    def screenshot(self):
        """What the screen shows, as a PNG file's bytes."""
        self.painted()
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])

    def each(self, selector, expression="e.textContent"):
        return self.evaluate(f"[...document.querySelectorAll({json.dumps(selector)})].map(e => {expression})")

    @property
    def requests(self):
        """What the page fetched besides itself and the data that it holds."""
        sent = [event["params"] for event in self.events if event.get("method") == "Network.requestWillBeSent"]
        return [params["request"]["url"] for params in sent[1:] if not params["request"]["url"].startswith("data:")]

    @property
    def errors(self):
        """What the page's scripts threw, and what its content security policy stopped."""
        thrown = [event["params"] for event in self.events if event.get("method") == "Runtime.exceptionThrown"]
        logged = [event["params"]["entry"] for event in self.events if event.get("method") == "Log.entryAdded"]
        return thrown + [entry["text"] for entry in logged if entry["source"] == "security"]

    @property
    def broken_images(self):
        return [alt for alt, width in self.each("img", "[e.alt, e.naturalWidth]") if not width]


@contextmanager
def opened(path, **options):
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
            page.load(path, **options)
            yield page
        finally:
            process.terminate()
            process.wait()
            os.close(commands)
            os.close(replies)
