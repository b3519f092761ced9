"""The host's side of --desktop: chooses where the desktop shows, and says how to reach it."""

import os
import shlex
from pathlib import Path

from common import say
from options import Options

WINDOW_SIZE = "1280x720"


def choose_sink(options: Options, scratch: Path) -> None:
    if options.takes_input:
        return
    if os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        options.host_flags += ["--window", WINDOW_SIZE] * options.monitors
    else:
        # The guest reads the user's files, so no other user may reach it, as any could through a port.
        options.host_flags += ["--vnc-listen", str(scratch / "vnc")]


def explain(options: Options) -> None:
    for address in options.host_values("--vnc-listen"):
        if "/" in address or not (":" in address or address.isdecimal()):
            path = os.path.abspath(address)
            say(f"to see the desktop, run: vncviewer {shlex.quote(path)}")
            say(f"from another machine: ssh -L {shlex.quote(f'5900:{path}')} {os.uname().nodename}, "
                "and point a VNC viewer at localhost:5900")
        else:
            host, _, port = address.rpartition(":")
            say(f"to see the desktop, run: vncviewer {host or '127.0.0.1'}::{port}")
    for address in options.host_values("--vnc-websocket"):
        say(f"to see the desktop in a browser, connect noVNC to {address}; see docs/manual/vnc.md")
    if not options.command:
        say("Ctrl-C here ends the desktop, and so does closing its terminal")
