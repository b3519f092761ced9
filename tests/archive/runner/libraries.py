"""Lends the archive's libraries to a machine that lacks them, and never one that the machine or a driver has.

A process holds one library of each name. Whether ours came by RUNPATH or by LD_LIBRARY_PATH, a GPU's driver
would get it too, and may need a newer one. So only the missing ones are linked into a folder, which goes last
in LD_LIBRARY_PATH. The sandbox lets drivers read the libraries of that path.
"""

import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from rig import SOURCE

DRIVER_VARIABLES = ("VK_DRIVER_FILES", "VK_ICD_FILENAMES", "VK_ADD_DRIVER_FILES")
BASE_VARIABLES = ("XDG_CONFIG_HOME", "XDG_CONFIG_DIRS", "XDG_DATA_HOME", "XDG_DATA_DIRS")
BASES = "~/.config:~/.local/share:/etc/xdg:/etc:/usr/local/etc:/usr/local/share:/usr/share"


def paths_in(*lists: str) -> list[Path]:
    return [Path(os.path.expanduser(path)) for paths in lists for path in paths.split(":") if path]


def trace(command: list[str], **env: str) -> str:
    """What the dynamic linker would load. None of it runs."""
    return subprocess.run(command, env=os.environ | env | {"LD_TRACE_LOADED_OBJECTS": "1"}, check=False,
                          capture_output=True, text=True, errors="replace").stdout


def found_in(listing: str) -> dict[str, Path]:
    return {name: Path(path) for name, path in re.findall(r"^\s(\S+) => (/.*) \(0x", listing, re.MULTILINE)}


def driver_libraries() -> Iterator[Path]:
    """Those that a manifest gives by a path. One with a bare name is among the machine's own libraries."""
    places = paths_in(*(os.environ.get(name, "") for name in DRIVER_VARIABLES))
    if not any(map(os.environ.get, DRIVER_VARIABLES[:2])):
        bases = paths_in(*(os.environ.get(name, "") for name in BASE_VARIABLES), BASES)
        places += [base / "vulkan/icd.d" for base in bases]
    for place in places:
        for manifest in sorted(place.glob("*.json")) if os.path.isdir(place) else [place]:
            try:
                text = manifest.read_text(errors="replace")
            except OSError:
                continue
            for library in re.findall(r'"library_path"\s*:\s*"([^"]*/[^"]*)"', text):
                yield manifest.absolute().parent / library


def lend(folder: Path) -> list[str]:
    """Sets LD_LIBRARY_PATH for the programs that are started from now on, and returns what is lent."""
    own_path = os.environ["LD_LIBRARY_PATH"] = os.environ.pop("VT_MACHINE_LIBRARY_PATH", "")
    ours = {path.name: path for path in sorted((SOURCE / "lib").iterdir())}
    listing = trace([str(SOURCE / "host/vitrine-host")], LD_PRELOAD=":".join(ours))
    linker = re.findall(r"^\s(/\S*/ld-\S+) \(0x", listing, re.MULTILINE)[0]
    # A driver may keep libraries of its own, behind its RUNPATH.
    private: dict[str, Path] = {}
    for library in driver_libraries():
        private = found_in(trace([linker, str(library)])) | private

    missing = sorted(ours.keys() - found_in(listing).keys())
    folder.mkdir()
    for name in missing:
        (folder / name).symlink_to(private.get(name, ours[name]))
    os.environ["LD_LIBRARY_PATH"] = f"{own_path}:{folder}" if own_path else str(folder)
    return [name for name in missing if name not in private]
