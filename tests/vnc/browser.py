"""browser.py URL PROFILE PICTURE opens noVNC in headless Chromium, and works in qemu/run's desktop there."""

import base64
import json
import os
import subprocess
import sys
import time
from pathlib import Path

PATIENCE = 120
WALLPAPER, TYPED = 0x204060, 0x12c456
COMMAND = r"vitrine-info | head -n 4 | grep 'Vitrine (' && printf '\e[48;2;18;196;86m%40s\e[m\n'"

PIXELS = """(() => {
    const screen = document.querySelector('#noVNC_container canvas');
    if (!screen || !screen.width) return [];
    const left = Math.floor(screen.width * %f);
    const area = screen.getContext('2d').getImageData(left, 0, screen.width - left, screen.height);
    return new Uint32Array(area.data.buffer);
})()"""


class Browser:
    """Speaks the DevTools protocol on two pipes, so that nothing listens."""

    def __init__(self, profile):
        flags = ["--headless", "--remote-debugging-pipe", "--disable-gpu", "--disable-quic", "--no-first-run",
                 "--disable-background-networking", "--disable-component-update", "--disable-sync",
                 "--window-size=1400,1000", f"--user-data-dir={profile}"]
        if os.geteuid() == 0:
            flags.append("--no-sandbox")
        command = ["sh", "-c", 'exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", *flags]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self.unread = b""
        self.session = {}

    def call(self, method, **parameters):
        request = {"id": 1, "method": method, "params": parameters, **self.session}
        self.process.stdin.write(json.dumps(request).encode() + b"\0")
        while True:
            while b"\0" not in self.unread:
                self.unread += self.process.stdout.read(1 << 20) or sys.exit("Chromium has ended")
            text, _, self.unread = self.unread.partition(b"\0")
            message = json.loads(text)
            if "id" in message:
                assert "error" not in message, message
                return message["result"]

    def open(self, url):
        target = self.call("Target.createTarget", url=url)
        self.session = self.call("Target.attachToTarget", flatten=True, **target)

    def evaluate(self, expression):
        return self.call("Runtime.evaluate", expression=expression)["result"].get("value")

    def count(self, color):
        """JPEG leaves a colour only nearly right."""
        near = " && ".join(f"Math.abs((p >> {8 * i} & 255) - {value}) < 8"
                           for i, value in enumerate(color.to_bytes(3, "big")))
        return self.evaluate(f"{PIXELS % 0}.filter(p => {near}).length") or 0

    def sum_right_half(self):
        return self.evaluate(f"{PIXELS % 0.5}.reduce((sum, p) => sum + p, 0)")

    def click(self, x, y):
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1,
                      buttons=int(kind == "mousePressed"))

    def tap(self, key):
        """Every character comes from one key, which no layout would do: only the character may count."""
        code = key if len(key) > 1 else "KeyQ"
        for kind in ("keyDown", "keyUp"):
            self.call("Input.dispatchKeyEvent", type=kind, key=key, code=code)


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"noVNC does not show {what}"
        time.sleep(0.5)


def work(browser):
    wait_until(lambda: browser.count(WALLPAPER) > 10000, "the desktop")
    assert browser.count(TYPED) < 1000
    browser.click(400, 500)
    for key in [*COMMAND, "Enter"]:
        browser.tap(key)
    wait_until(lambda: browser.count(TYPED) > 3000, "the command's result")
    for _ in range(3):
        before = browser.sum_right_half()
        wait_until(lambda: browser.sum_right_half() != before, "the demo moving")


def main(url, profile, picture):
    browser = Browser(profile)
    try:
        browser.open(url)
        work(browser)
    finally:
        Path(picture).write_bytes(base64.b64decode(browser.call("Page.captureScreenshot")["data"]))
        browser.process.terminate()
        browser.process.wait()


main(*sys.argv[1:])
