"""Builds and starts vitrine-host, with a private X server if its driver needs one for surfaces."""

import ctypes
import os
import secrets
import struct
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from children import Child, child
from common import GPU_SOCKET, INPUT_SOCKET, SOURCE, Failure, say
from options import Options

TARGETS = ["host/vitrine-host", "guest/libvulkan_vitrine.so", "guest/vitrine-info"]
START_SECONDS = 120
EXTENSION_PROPERTIES_SIZE = 260
XAUTH_ANY_HOST = 0xFFFF


def build(folder: Path) -> None:
    say("building")
    if not (folder / "build.ninja").exists():
        configure = subprocess.run(["meson", "setup", "-Dtests=false", folder, SOURCE], text=True,
                                   stdout=subprocess.PIPE)
        if configure.returncode != 0:
            print(configure.stdout, file=sys.stderr)
            raise Failure("Meson could not configure the build; its reason is above")
    with child(["ninja", "-C", folder, *TARGETS], sys.stderr.fileno()) as ninja:
        if ninja.wait() != 0:
            raise Failure("the build failed; the compiler's reason is above")


def driver_has_headless_surfaces() -> bool:
    try:
        enumerate_extensions = ctypes.CDLL("libvulkan.so.1").vkEnumerateInstanceExtensionProperties
    except OSError:
        return False
    count = ctypes.c_uint32(256)
    properties = ctypes.create_string_buffer(count.value * EXTENSION_PROPERTIES_SIZE)
    enumerate_extensions(None, ctypes.byref(count), properties)
    return b"VK_EXT_headless_surface\0" in properties.raw


def needs_x_server(options: Options) -> bool:
    if os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        return False
    # A window on a server that nobody can see would hide the mistake that vitrine-host is about to explain.
    if options.count_host_flag("--window"):
        return False
    return not driver_has_headless_surfaces()


def start_xvfb(stack: ExitStack, scratch: Path) -> dict[str, str]:
    """Returns the variables that lead to it."""
    say("starting a private Xvfb, since the host's driver can make no surface without a window system")
    authority = scratch / "Xauthority"
    parts = [b"", b"", b"MIT-MAGIC-COOKIE-1", secrets.token_bytes(16)]
    counted = (struct.pack(">H", len(part)) + part for part in parts)
    authority.write_bytes(struct.pack(">H", XAUTH_ANY_HOST) + b"".join(counted))

    read_end, write_end = os.pipe()
    with open(scratch / "xvfb.log", "wb") as log, open(read_end) as answer:
        command = ["Xvfb", "-displayfd", str(write_end), "-auth", str(authority), "-nolisten", "tcp",
                   "-noreset", "-extension", "GLX", "-screen", "0", "640x480x24"]
        stack.enter_context(child(command, log, fds=[write_end]))
        os.close(write_end)
        number = answer.readline().strip()
    if not number:
        print((scratch / "xvfb.log").read_text(), file=sys.stderr)
        raise Failure("Xvfb did not start; mend the cause above, or set DISPLAY")
    return {"DISPLAY": f":{number}", "XAUTHORITY": str(authority)}


def start(stack: ExitStack, options: Options, scratch: Path) -> Child:
    """Returns once it listens on its sockets in `scratch`."""
    env = dict(os.environ)
    if needs_x_server(options):
        env.update(start_xvfb(stack, scratch))

    program = options.host_program or options.build / "host/vitrine-host"
    socket = scratch / GPU_SOCKET
    command = [str(program), "--socket-path", str(socket), "--max-outputs", str(options.monitors)]
    if options.takes_input:
        command += ["--input-socket", str(scratch / INPUT_SOCKET)]
    host = stack.enter_context(child(command + options.host_flags, sys.stderr.fileno(), env))
    deadline = time.monotonic() + START_SECONDS
    while not socket.exists():
        if host.poll() is not None:
            raise Failure(f"vitrine-host ended with status {host.returncode}; its reason is above")
        if time.monotonic() > deadline:
            raise Failure(f"vitrine-host did not listen within {START_SECONDS} s; try vitrine-host --check")
        time.sleep(0.01)
    return host
