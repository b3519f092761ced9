"""Reads the command line, which qemu/usage.txt describes."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from common import SOURCE, Failure
from kernel import PACKAGE_PATTERNS

MAX_SCANOUTS = 16
MIN_MEMORY_MIB = 256
MAX_SOCKET_PATH = 107


@dataclass
class Options:
    command: list[str] = field(default_factory=list)
    host_flags: list[str] = field(default_factory=list)
    desktop: bool = False
    shares: list[Path] = field(default_factory=list)
    memory_mib: int = 2048
    cpus: int = 2
    numa_nodes: int = 1
    monitors: int = 0
    screenshots: list[Path] = field(default_factory=list)
    vnc: Path | None = None
    qmp: Path | None = None
    kernel: str | None = None
    kernel_arguments: list[str] = field(default_factory=list)
    allow_reboot: bool = False
    qemu_arguments: list[str] = field(default_factory=list)
    root: Path | None = None
    prebuilt: Path | None = None
    host_program: Path | None = None
    icd: Path | None = None
    verbose: bool = False

    @property
    def build(self) -> Path:
        return self.prebuilt or SOURCE / "build"

    def host_values(self, name: str) -> list[str]:
        """The value of each use of one of vitrine-host's options."""
        values = []
        for flag, following in zip(self.host_flags, [*self.host_flags[1:], ""]):
            before, equals, attached = flag.partition("=")
            if before == name:
                values.append(attached if equals else following)
        return values

    @property
    def sink_count(self) -> int:
        """Of those that take input. Both of VNC's addresses show one display."""
        has_vnc = bool(self.host_values("--vnc-listen") or self.host_values("--vnc-websocket"))
        return len(self.host_values("--window")) + has_vnc

    @property
    def takes_input(self) -> bool:
        return self.sink_count > 0


def number(text: str, most: int) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= most:
        raise ValueError(f"a number from 1 to {most}")
    return int(text)


def mebibytes(text: str) -> int:
    match = re.fullmatch(r"(\d+)([MG])", text.upper())
    size = int(match[1]) * (1024 if match[2] == "G" else 1) if match else 0
    if size < MIN_MEMORY_MIB:
        raise ValueError(f"a size of at least {MIN_MEMORY_MIB}M, such as 2G")
    return size


def folder(text: str) -> Path:
    if not os.path.isdir(text):
        raise ValueError("a folder that exists")
    return Path(text).resolve()


def file(text: str) -> Path:
    if not os.path.isfile(text):
        raise ValueError("a file that exists")
    return Path(text).absolute()


def new_file(text: str) -> Path:
    path = Path(text).absolute()
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError("a file's name in a folder that you can write to")
    return path


def socket(text: str) -> Path:
    """It stays relative, since a socket's path is short of room."""
    address = r"(unix|tcp):.*|\w+://.*|[^/]*:[^/]*|[\d.+*-]+([ ,][^/]*)?|localhost"
    if text != text.strip() or re.fullmatch(address, text, re.IGNORECASE):
        raise ValueError("the path of a Unix socket, such as ./vm.sock")
    new_file(text)
    if len(os.fsencode(text)) > MAX_SOCKET_PATH:
        raise ValueError(f"a path of at most {MAX_SOCKET_PATH} bytes")
    return Path(text)


def kernel_series(text: str) -> str:
    if text not in PACKAGE_PATTERNS:
        raise ValueError(" or ".join(PACKAGE_PATTERNS))
    return text


# For each option that has a value: its field, and its parser, whose ValueError says what it takes.
PARSERS: dict[str, tuple[str, Callable[[str], object]]] = {
    "--share": ("shares", folder),
    "--memory": ("memory_mib", mebibytes),
    "--cpus": ("cpus", lambda text: number(text, 255)),
    "--numa": ("numa_nodes", lambda text: number(text, 4)),
    "--monitors": ("monitors", lambda text: number(text, MAX_SCANOUTS)),
    "--max-outputs": ("monitors", lambda text: number(text, MAX_SCANOUTS)),
    "--screenshot": ("screenshots", new_file),
    "--vnc": ("vnc", socket),
    "--qmp": ("qmp", socket),
    "--kernel": ("kernel", kernel_series),
    "--append": ("kernel_arguments", str),
    "--qemu-arg": ("qemu_arguments", str),
    "--root": ("root", folder),
    "--prebuilt": ("prebuilt", folder),
    "--host-program": ("host_program", file),
    "--icd": ("icd", file),
}


def store(options: Options, name: str, text: str) -> None:
    attribute, parser = PARSERS[name]
    try:
        value = parser(text)
    except ValueError as wanted:
        raise Failure(f"{name} takes {wanted}, not '{text}'") from None
    if isinstance(getattr(options, attribute), list):
        getattr(options, attribute).append(value)
    else:
        setattr(options, attribute, value)


def parse(arguments: list[str]) -> Options:
    options = Options()
    if os.environ.get("VITRINE_KERNEL"):
        store(options, "--kernel", os.environ["VITRINE_KERNEL"])

    remaining = iter(arguments)
    for argument in remaining:
        name, equals, attached = argument.partition("=")
        if argument == "--":
            options.command = list(remaining)
        elif argument == "--allow-reboot":
            options.allow_reboot = True
        elif argument == "--desktop":
            options.desktop = True
        elif argument == "--verbose":
            options.verbose = True
        elif name in PARSERS:
            text: str | None = attached
            if not equals:
                text = next(remaining, None)
            if text is None:
                raise Failure(f"{name} needs a value; see qemu/run --help")
            store(options, name, text)
        elif argument.startswith("-") or options.host_flags:
            options.host_flags.append(argument)
        else:
            raise Failure(f"'{argument}' is not an option; put -- before the command")

    if options.desktop and options.vnc:
        raise Failure("--vnc shows a VGA adapter, and not the desktop; use --vnc-listen with --desktop")
    if not options.monitors:
        options.monitors = min(max(options.sink_count, 1), MAX_SCANOUTS)
    if len(options.screenshots) > options.monitors:
        raise Failure("there are more screenshots than monitors; raise --monitors")
    return options
