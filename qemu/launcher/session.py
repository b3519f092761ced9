"""Talks to qemu/init in the running guest: carries the command's streams, and learns its exit status."""

import json
import os
import select
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from children import Child
from common import Failure

BOOT_SECONDS = 300


class Channel:
    """A socket pair, of which QEMU inherits one end."""

    def __init__(self) -> None:
        self.ours, self.theirs = socket.socketpair()

    def fileno(self) -> int:
        return self.ours.fileno()

    def receive(self) -> bytes:
        with suppress(ConnectionError):
            if data := self.ours.recv(1 << 16):
                return data
        raise Failure("the guest stopped before its command had ended; the messages above may say why")


class Output(Channel):
    """Copies one of the command's streams, up to the mark with which the guest ends it."""

    def __init__(self, target: int, end_mark: str) -> None:
        super().__init__()
        self.target = target
        self.end = b"\xff" + end_mark.encode()
        self.held = b""
        self.ended = False

    def copy(self) -> None:
        data, mark, _ = (self.held + self.receive()).partition(self.end)
        self.ended = bool(mark)
        self.held = b""
        tail = data.rfind(self.end[:1])
        if not self.ended and tail >= 0 and self.end.startswith(data[tail:]):
            data, self.held = data[:tail], data[tail:]
        try:
            while data:
                select.select([], [self.target], [])
                data = data[os.write(self.target, data):]
        except BrokenPipeError:
            raise SystemExit(128 + signal.SIGPIPE) from None


class Monitor(Channel):
    def execute(self, command: str, **arguments: object) -> None:
        self.ours.sendall(json.dumps({"execute": command, "arguments": arguments}).encode())
        pending = b""
        while True:
            *lines, pending = (pending + self.receive()).split(b"\n")
            for reply in (json.loads(line) for line in lines if line.startswith((b'{"return', b'{"error'))):
                if "error" in reply:
                    raise Failure(f"QEMU refused {command}: {reply['error']['desc']}")
                return

    def save_screens(self, paths: list[Path]) -> None:
        if paths:
            self.execute("qmp_capabilities")
        for head, path in enumerate(paths):
            self.execute("screendump", filename=str(path), format="png", device="vitrine", head=head)


class Session:
    def __init__(self, end_mark: str, screenshots: list[Path]) -> None:
        self.input = Channel()
        self.outputs = [Output(sys.stdout.fileno(), end_mark), Output(sys.stderr.fileno(), end_mark)]
        self.control = Channel()
        self.monitor = Monitor()
        self.screenshots = screenshots
        self.started = False
        self.status: int | None = None

    @property
    def ports(self) -> list[Channel]:
        """In the order in which qemu/init numbers them."""
        return [self.input, *self.outputs, self.control]

    def forward_input(self) -> None:
        # Reading a terminal from the background would stop this process.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTTIN])
        with suppress(OSError):
            while data := os.read(0, 1 << 16):
                self.input.ours.sendall(data)
        with suppress(OSError):
            self.input.ours.shutdown(socket.SHUT_WR)

    def obey(self, message: str) -> None:
        verb, _, rest = message.partition(" ")
        if verb == "started" and not self.started:
            self.started = True
            threading.Thread(target=self.forward_input, daemon=True).start()
        elif verb == "ended" and rest.isdecimal():
            self.status = int(rest)
            self.monitor.save_screens(self.screenshots)
            self.control.ours.sendall(b"\n")

    def run(self, host: Child) -> int:
        """Returns the command's status once all of its output has arrived."""
        deadline = time.monotonic() + BOOT_SECONDS
        pending = b""
        # The streams can end before the command does, and after it.
        while (unfinished := [output for output in self.outputs if not output.ended]) or self.status is None:
            ready = select.select([*unfinished, self.control], [], [], 1)[0]
            for output in unfinished:
                if output in ready:
                    output.copy()
            if self.control in ready:
                *messages, pending = (pending + self.control.receive()).split(b"\n")
                for message in messages:
                    self.obey(message.decode(errors="replace"))
            if not self.started and host.poll() is not None:
                raise Failure("vitrine-host ended while the guest booted; its reason is above")
            if not self.started and time.monotonic() > deadline:
                raise Failure(f"the guest did not boot within {BOOT_SECONDS} s; --verbose shows more")
        return self.status
