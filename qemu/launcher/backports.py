"""Unpacks packages of Debian 13's backports on any Debian, and leaves this machine's apt as it is."""

import re
import subprocess
from pathlib import Path

from common import SOURCE, Failure, say

RELEASE = "trixie"
SUITE = f"{RELEASE}-backports"


def private_apt(folder: Path) -> list[str]:
    """The command of an apt-get that knows only that release, and believes that nothing is installed."""
    mirror = subprocess.check_output([SOURCE / "qemu/setup", "--mirror"], text=True).strip()
    for name in ["lists/partial", "archives/partial", "none"]:
        (folder / name).mkdir(parents=True)
    (folder / "status").touch()
    sources = [f"deb [arch=amd64] {mirror} {suite} main\n" for suite in [RELEASE, SUITE]]
    (folder / "sources.list").write_text("".join(sources))
    settings = {
        "Dir::State": folder, "Dir::State::status": folder / "status", "Dir::Cache": folder,
        "Dir::Etc::SourceList": folder / "sources.list", "Dir::Etc::SourceParts": folder / "none",
        "Dir::Etc::PreferencesParts": folder / "none", "APT::Sandbox::User": "root",
    }
    return ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]


def unpack(package: str, pattern: str, scratch: Path, tree: Path) -> None:
    """Of today's version of the package and all that it needs, puts those whose names match into `tree`."""
    say(f"downloading {package} from {SUITE}; it is not installed on this machine")
    folder = scratch / "apt"
    apt = private_apt(folder)
    try:
        subprocess.run([*apt, "--error-on=any", "update"], check=True)
        plan = subprocess.check_output(
            [*apt, "--simulate", "--no-install-recommends", "-t", SUITE, "install", package], text=True)
        versions = re.findall(r"^Inst (\S+) \((\S+)", plan, re.MULTILINE)
        wanted = [f"{name}={version}" for name, version in versions if re.search(pattern, name)]
        subprocess.run([*apt, "download", *wanted], cwd=folder, check=True)
    except subprocess.CalledProcessError:
        raise Failure(f"apt cannot get {package} from {SUITE}; its reason is above") from None
    for file in folder.glob("*.deb"):
        subprocess.run(["dpkg-deb", "-x", file, tree], check=True)
