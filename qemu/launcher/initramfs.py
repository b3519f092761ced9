"""Packs the guest's first file system: busybox, the kernel's modules, our scripts and this run's settings."""

import os
import shlex
import stat
from pathlib import Path

import suspend
from common import SOURCE
from kernel import BOOT_MODULES, GPU_MODULE, INPUT_MODULES, BUTTON_MODULE, VGA_MODULE, Kernel, load_order
from options import Options

SYSTEM_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
FORWARDED_VARIABLES = ["VITRINE_DEBUG", "TERM"]


def cpio_entry(name: str, mode: int, data: bytes = b"") -> bytes:
    """One member of an archive in the "newc" format."""
    fields = [0, mode, 0, 0, 1, 0, len(data), 0, 0, 0, 0, len(name) + 1, 0]
    header = b"070701" + b"".join(b"%08x" % value for value in fields) + name.encode() + b"\0"
    return header + bytes(-len(header) % 4) + data + bytes(-len(data) % 4)


def guest_environment(options: Options) -> list[str]:
    variables = {"PATH": SYSTEM_PATH, "HOME": "/root", "LANG": "C.UTF-8", "XDG_RUNTIME_DIR": "/run/user/0"}
    variables.update({name: os.environ[name] for name in FORWARDED_VARIABLES if name in os.environ})
    manifest = options.icd
    if not options.root:
        variables["PATH"] = f"{options.build / 'guest'}:{SYSTEM_PATH}"
        manifest = manifest or options.build / "guest/vitrine_icd.json"
    if manifest:
        variables["VK_DRIVER_FILES"] = variables["VK_ICD_FILENAMES"] = str(manifest)
    return [f"{name}={value}" for name, value in variables.items()]


def settings(options: Options, kernel: Kernel, end_mark: str) -> str:
    """The shell text that qemu/init reads."""
    modules = [*BOOT_MODULES, *([VGA_MODULE] if options.vnc else []), GPU_MODULE]
    if options.takes_input:
        modules += INPUT_MODULES
    if suspend.is_wanted(options):
        modules.append(BUTTON_MODULE)
    directory = "/" if options.root else os.getcwd()
    command = ["/bin/sh", "-c", 'cd "$1" 2>/dev/null; shift; exec "$@"', "guest", directory]
    if options.desktop:
        command += ["/run/vitrine-desktop", *options.command]
    else:
        command += options.command or ["vitrine-info"]
    lines = [
        f"modules={shlex.quote(' '.join(load_order(kernel, modules)))}",
        f"release={shlex.quote(kernel.modules.name)}",
        f"end_mark={end_mark}",
        "mount_shares() {",
        *(f"mount_share share{index} {shlex.quote(str(path))}" for index, path in enumerate(options.shares)),
        ":; }",
        shlex.join(["set", "--", *guest_environment(options), *command]),
    ]
    return "\n".join(lines) + "\n"


def write(path: Path, options: Options, kernel: Kernel, end_mark: str) -> None:
    files = {
        "init": (SOURCE / "qemu/init").read_bytes(),
        "desktop": (SOURCE / "qemu/desktop").read_bytes(),
        "bin/busybox": Path("/bin/busybox").read_bytes(),
        "settings": os.fsencode(settings(options, kernel, end_mark)),
        **{f"modules/{file.name}": file.read_bytes() for file in kernel.modules.iterdir()},
    }
    with open(path, "wb") as archive:
        for name in ["bin", "modules", "dev", "proc", "sys", "host", "ram", "guest"]:
            archive.write(cpio_entry(name, stat.S_IFDIR | 0o755))
        for name, data in files.items():
            archive.write(cpio_entry(name, stat.S_IFREG | 0o755, data))
        archive.write(cpio_entry("TRAILER!!!", 0))
