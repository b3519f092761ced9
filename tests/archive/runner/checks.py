"""Describes the machine, finds the GPU that vitrine-host chooses, and runs --check and --self-test."""

import os
import re
import stat
import time
from contextlib import suppress
from dataclasses import dataclass, field
from glob import glob

from journal import FAILED, PASSED
from report import describe_system, first_match
from rig import NO_SHADER_CACHE, SOURCE, Gpu
from steps import Ending, Steps

HOST = str(SOURCE / "host/vitrine-host")
NO_SANDBOX = "--no-sandbox"
HARDWARE, SOFTWARE = "GPU", "software"  # as bench-client lists them
NODES = ("/dev/dri/renderD*", "/dev/nvidia*", "/dev/udmabuf", "/dev/dxg", "/dev/kvm")
STEERING = ("VK_", "MESA_", "DRI_PRIME", "RADV_", "ANV_", "NVK_", "__NV_", "__GL_", "LD_PRELOAD")


def describe_nodes() -> str:
    nodes = []
    for path in (path for pattern in NODES for path in sorted(glob(pattern))):
        with suppress(OSError):
            if stat.S_ISCHR(os.stat(path).st_mode):
                nodes.append(path if os.access(path, os.R_OK | os.W_OK) else f"{path} (no access)")
    return ", ".join(nodes) or "none"


def describe_machine(steps: Steps, arguments: list[str], lent: list[str]) -> None:
    desktops = [name for name in ("WAYLAND_DISPLAY", "DISPLAY") if os.environ.get(name)]
    variables = [f"{name}={value}" for name, value in sorted(os.environ.items()) if name.startswith(STEERING)]
    facts = {
        "Vitrine": (SOURCE / "VERSION").read_text().strip(),
        "command": " ".join(["./run", *arguments]),
        "date": time.strftime("%Y-%m-%d", time.gmtime()),
        "system": f"{describe_system()}; {os.confstr('CS_GNU_LIBC_VERSION')}",
        "kernel": f"Linux {os.uname().release}, {os.uname().machine}",
        "memory": first_match("/proc/meminfo", r"^MemTotal: *(.*)"),
        "load": f"{os.getloadavg()[0]:.1f} in the minute before the run",
        "rights": "root" if os.geteuid() == 0 else "unprivileged",
        "nodes": describe_nodes(),
        "desktop": " and ".join(desktops) or "none",
        "variables": " ".join(variables) or "none",
        "lent": " ".join(lent) or "none",
    }
    for name, text in facts.items():
        steps.journal.add_fact(name, text)


@dataclass(frozen=True, order=True)
class Finding:
    """Of one run of --check. The greater of two is the better start for the later steps."""

    has_device: bool = False
    is_hardware: bool = False
    is_usable: bool = False
    gpu: Gpu = field(default=Gpu(), compare=False)


def run_host(steps: Steps, title: str, *options: str) -> Ending:
    ending = steps.execute([HOST, *options], os.environ | NO_SHADER_CACHE)
    steps.journal.add_output(title, ending.output)
    return ending


def judge(ending: Ending) -> str:
    return f"{FAILED}: it {ending.fault}" if ending.fault else PASSED


def self_test(steps: Steps) -> str:
    return judge(run_host(steps, "vitrine-host --self-test", *steps.gpu.host_options, "--self-test"))


class Search:
    """For the device that the later steps use."""

    def __init__(self, steps: Steps):
        self.steps = steps
        self.kinds: dict[str, str] = {}  # of the loader's devices, by name
        self.best = Finding()

    def list_devices(self) -> str:
        """The loader's complaints tell why a driver is missing, also where lavapipe has taken its place."""
        ending = self.steps.execute([str(SOURCE / "tests/bench/bench-client"), "devices"],
                                    {"VK_LOADER_DEBUG": "error,warn", **os.environ})
        complaints = []
        for line in dict.fromkeys(ending.output.splitlines()):
            kind, _, text = line.partition(": ")
            if kind in (HARDWARE, SOFTWARE):
                self.kinds[text.partition("; id ")[0]] = kind
            if kind in (HARDWARE, SOFTWARE, "loader"):
                self.steps.journal.add_fact(kind, text)
            else:
                complaints.append(line)
        self.steps.journal.add_output("Messages of the loader and the drivers", "\n".join(complaints))
        return f"{FAILED}: without Vitrine, listing the devices {ending.fault}" if ending.fault else PASSED

    def is_hardware(self, name: str) -> bool:
        """Where the listing has failed, only the name can tell."""
        if name in self.kinds:
            return self.kinds[name] == HARDWARE
        return bool(name) and not re.match("llvmpipe|SwiftShader", name)

    def check(self, *more: str) -> str:
        options = self.steps.gpu.host_options + more
        # With someone to serve locally, a missing QEMU is no failure.
        ending = run_host(self.steps, " ".join(["vitrine-host --check", *more]), *options, "--check",
                          "--local", str(self.steps.folder / "socket"))
        for line in re.findall(r"^(?:FAIL|WARN) .*", ending.output, re.MULTILINE):
            self.steps.journal.add_remark(f"--check says: {' '.join(line.split())}")
        found = re.search(r"^ok +driver +(.*), Vulkan \d", ending.output, re.MULTILINE)
        name = found[1] if found else ""
        is_chosen = any(option.startswith("--gpu=") for option in options)
        misses_gpu = name and not is_chosen and not self.is_hardware(name) and HARDWARE in self.kinds.values()
        is_usable = not misses_gpu and bool(re.search(r"^ok +memory import", ending.output, re.MULTILINE))
        gpu = Gpu(device=name, host_options=options)
        self.best = max(self.best, Finding(bool(name), self.is_hardware(name), is_usable, gpu))
        if misses_gpu:
            return f"{FAILED}: vitrine-host chose software, though the loader has a GPU"
        return judge(ending)

    def run(self) -> None:
        steps, journal = self.steps, self.steps.journal
        steps.run("devices", self.list_devices)
        steps.run("check", self.check)
        # A driver that needs more than the sandbox grants must not cost all the other results.
        if not self.best.is_usable and NO_SANDBOX not in steps.gpu.host_options:
            steps.run("check without the sandbox", lambda: self.check(NO_SANDBOX))
        if not self.best.has_device:
            return
        steps.gpu = self.best.gpu
        journal.add_fact("tested", steps.gpu.device)
        if not self.best.is_hardware:
            journal.scope.append("on software only")
            journal.add_remark("The tested device is software, so this says nothing of a physical GPU.")
        if NO_SANDBOX in steps.gpu.host_options:
            journal.scope.append("without the sandbox")
            journal.add_remark("The steps after --check ran without the sandbox.")
