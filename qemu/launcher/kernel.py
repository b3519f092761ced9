"""Keeps Debian's kernels, unpacked and cut down to what the guest needs, in the user's cache."""

import fcntl
import hashlib
import lzma
import os
import platform
import re
import struct
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import backports
from common import SOURCE, Failure, say

# Whichever kernel a release has today. It comes in several packages.
LATEST_PACKAGE = "linux-image-amd64"
LATEST_PARTS = r"^linux-.*[0-9].*-amd64$"

PACKAGE_PATTERNS = {
    "6.1": r"^linux-image-6\.1\.0-[0-9]+-amd64$",
    "6.12": r"^linux-image-6\.12\.[0-9]+\+deb[0-9.]+-amd64$",
    "backports": LATEST_PARTS,
}

BOOT_MODULES = ["virtio_pci", "virtio_console", "9pnet_virtio", "9p", "overlay"]
VGA_MODULE = "bochs"
GPU_MODULE = "virtio_gpu"
INPUT_MODULES = ["virtio_input", "evdev"]
BUTTON_MODULE = "button"
KEPT_MODULES = [*BOOT_MODULES, VGA_MODULE, GPU_MODULE, *INPUT_MODULES, BUTTON_MODULE]

# Part of each cache entry's name. Raise it when unpack() lays an entry out differently.
LAYOUT = 2

TOOL_PATH = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"}


@dataclass
class Kernel:
    folder: Path

    @property
    def image(self) -> Path:
        return self.folder / "vmlinux"

    @property
    def compressed_image(self) -> Path:
        return self.folder / "bzImage"

    @property
    def modules(self) -> Path:
        """The folder that the guest sees as /lib/modules/RELEASE."""
        return next((self.folder / "lib/modules").iterdir())


def output_of(*command: str | Path, data: bytes | None = None) -> bytes:
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, env=TOOL_PATH, check=True).stdout


def default_series() -> str:
    """A release whose kernel still changes goes by its own name."""
    release = platform.freedesktop_os_release().get("VERSION_CODENAME", "sid")
    return {"bookworm": "6.1", "trixie": "6.12"}.get(release, release)


def find_packages(series: str) -> list[str]:
    if series not in PACKAGE_PATTERNS:
        needs = subprocess.run(["apt-cache", "depends", "--recurse", "--important", LATEST_PACKAGE],
                               capture_output=True, text=True, env=TOOL_PATH).stdout
        return re.findall(LATEST_PARTS, needs, re.MULTILINE)
    found = output_of("apt-cache", "search", "--names-only", PACKAGE_PATTERNS[series]).decode()
    names = [line.split()[0] for line in found.splitlines()]
    return sorted(names, key=lambda name: [int(part) for part in re.findall(r"\d+", name)])[-1:]


def try_download(series: str, folder: Path) -> list[Path]:
    names = find_packages(series)
    if not names:
        return []
    say(f"downloading {names[0]} for the guest; it is not installed on this machine")
    folder.chmod(0o755)
    command = ["apt-get", "-qq", "-o", "APT::Sandbox::User=root", "download", *names]
    return list(folder.glob("*.deb")) if subprocess.run(command, cwd=folder).returncode == 0 else []


def download(series: str, folder: Path) -> list[Path]:
    packages = try_download(series, folder)
    if not packages:
        subprocess.run([SOURCE / "qemu/setup", "--update"], check=True)
        packages = try_download(series, folder)
    if not packages:
        raise Failure(f"apt offers no Linux {series} on this machine; choose another with --kernel")
    return packages


def extract_vmlinux(bzimage: bytes) -> bytes:
    """QEMU boots the plain ELF through its PVH entry, which saves seconds of emulated decompression."""
    setup_sectors = bzimage[0x1F1]
    offset, length = struct.unpack_from("<II", bzimage, 0x248)
    start = (setup_sectors + 1) * 512 + offset
    payload = bzimage[start:start + length - 4]  # the last word is the unpacked size
    if payload.startswith(b"\xfd7zXZ"):
        return lzma.decompress(payload)
    return output_of("zstd", "-dc", data=payload)


def copy_modules(source: Path, target: Path) -> None:
    """Copies KEPT_MODULES and what they depend on. Those that are built in are not there to copy."""
    available = {path.name.split(".")[0].replace("-", "_"): path for path in source.rglob("*.ko*")}
    wanted = list(KEPT_MODULES)
    while wanted:
        name = wanted.pop().replace("-", "_")
        if path := available.pop(name, None):
            data = path.read_bytes()
            (target / f"{name}.ko").write_bytes(lzma.decompress(data) if path.suffix == ".xz" else data)
            wanted += output_of("modinfo", "-F", "depends", path).decode().strip().split(",")
    for path in source.glob("modules.*"):
        (target / path.name).write_bytes(path.read_bytes())


def unpack(series: str, scratch: Path) -> Path:
    tree, entry = scratch / "tree", scratch / "entry"
    if series == "backports":
        backports.unpack(LATEST_PACKAGE, LATEST_PARTS, scratch, tree)
    else:
        for package in download(series, scratch):
            output_of("dpkg-deb", "-x", package, tree)
    say("unpacking the guest's kernel")
    source = next(tree.glob("**/lib/modules/*"))
    release = source.name
    # Newer packages have it beside the modules.
    bzimage = next(tree.glob("boot/vmlinuz-*"), source / "vmlinuz")
    modules = entry / "lib/modules" / release
    modules.mkdir(parents=True)
    (entry / "bzImage").write_bytes(bzimage.read_bytes())
    (entry / "vmlinux").write_bytes(extract_vmlinux(bzimage.read_bytes()))
    copy_modules(source, modules)
    output_of("depmod", "-b", entry, release)
    return entry


def obtain(series: str | None) -> Kernel:
    series = series or default_series()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "vitrine/kernels"
    recipe = hashlib.sha256(repr((LAYOUT, KEPT_MODULES)).encode()).hexdigest()[:8]
    entry = cache / f"{series}-{recipe}"
    if not entry.exists():
        cache.mkdir(parents=True, exist_ok=True)
        with open(cache / f"{series}.lock", "w") as lock, tempfile.TemporaryDirectory(dir=cache) as scratch:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not entry.exists():
                unpack(series, Path(scratch)).rename(entry)
    return Kernel(entry)


def load_order(kernel: Kernel, names: list[str]) -> list[str]:
    """The files of these modules, each after those that it needs."""
    lines = (kernel.modules / "modules.dep").read_text().splitlines()
    needs = {line.split(":")[0]: line.split(":")[1].split() for line in lines}
    files = [f"{name}.ko" for name in names if f"{name}.ko" in needs]
    return list(dict.fromkeys(module for file in files for module in [*reversed(needs[file]), file]))
