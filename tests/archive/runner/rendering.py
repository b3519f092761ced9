"""Runs each group of render-client on the GPU's own driver, and then through Vitrine against that output."""

import re
import subprocess
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from journal import FAILED, PASSED, align
from rig import SOURCE, Driver
from steps import Steps

CLIENT = str(SOURCE / "tests/render/client/render-client")
OUTSIDE = "(outside its cases)"

# Any other group runs both ways. These test Vitrine's own promises, which a driver need not keep.
VITRINE_ONLY = {"allocator", "entry-points", "features", "forks", "freeing", "guarded-memory", "hardware",
                "placed", "sharing"}
# These are the second process of another group.
PARTNERS = {"partner", "dma-buf-partner"}
LEFT_OUT = {
    **dict.fromkeys(("dma-bufs", "heaps", "scattered", "udmabuf"), "needs a guest in QEMU"),
    **dict.fromkeys(("layered", "mappings"), "needs the layer that models a GPU on lavapipe"),
    **dict.fromkeys(("bends", "mistake"), "breaks Vulkan's rules, and so could hang a GPU"),
    "many-devices": "takes more devices than a GPU's driver may have",
    "compiler": "is for a driver whose kernel is only a shim",
}


def list_groups() -> list[str]:
    """If the program does not start here, one group remains to show why."""
    usage = subprocess.run([CLIENT], capture_output=True, text=True, errors="replace", check=False).stderr
    return [name for name in usage.partition("groups:")[2].split() if name not in PARTNERS] or ["scenes"]


@dataclass
class Results:
    """Of one group on one driver, by the names of its cases."""

    passed: set[str] = field(default_factory=set)
    failed: dict[str, str] = field(default_factory=dict)  # with their output
    unfit: dict[str, str] = field(default_factory=dict)  # with what the device lacks

    def read(self, output: str) -> tuple[str, str]:
        """Returns the case in which the output ends, if any, and what no finished case has printed."""
        case, text = "", ""
        for line in output.splitlines():
            unfit = re.match(r"(\w+) does not apply: (.*)", line)
            if unfit:
                self.unfit[case or unfit[1]] = unfit[2]
            elif not case and line.startswith("[ RUN      ] "):
                case, text = line.split()[-1], ""
            elif case and re.search(rf"\[ +(OK|FAILED|SKIPPED) +\] {case}$", line):
                if "[       OK ]" not in line:
                    self.failed[case] = text
                elif case not in self.unfit:
                    self.passed.add(case)
                case, text = "", ""
            else:
                text += f"{line}\n"
        return case, text

    def __str__(self) -> str:
        return f"{len(self.passed)} passed" + (f", {len(self.failed)} failed" if self.failed else "")


def run_group(steps: Steps, driver: Driver, group: str, reference: Path) -> Results:
    """After a case that ends the program, or never ends, a new one runs the rest."""
    results = Results()
    while True:
        done = [f"--except={name}" for name in (*results.passed, *results.failed)]
        failures = len(results.failed)
        ending = steps.execute([CLIENT, f"--reference={reference}", *done, group],
                               {**driver.env, "VT_TEST_ROOT": str(SOURCE)})
        case, text = results.read(ending.output)
        if case or (ending.fault and len(results.failed) == failures):
            results.failed[case or OUTSIDE] = f"{text}render-client {ending.fault or 'ended'}"
        if not case:
            return results


def judge(native: Results, through: Results) -> str:
    """Vitrine is not blamed for a case that the driver itself fails, or did not reach."""
    def where(case: str) -> str:
        if case not in through.failed:
            return "only natively"
        if case in native.failed:
            return "both ways"
        if case in native.passed or (case == OUTSIDE and native.passed):
            return "only through Vitrine"
        return "through Vitrine, with no native result"

    counts = Counter(map(where, through.failed | native.failed))
    failures = ", ".join(f"{count} failed {place}" for place, count in counts.items())
    if not (failures or through.passed):
        return "no case applies"
    return (FAILED if through.failed else PASSED) + (f": {failures}" if failures else "")


class Rendering:
    def __init__(self, steps: Steps):
        self.steps = steps
        self.rows = [("group", "native", "Vitrine")]

    def run(self, group: str) -> str:
        journal, rig = self.steps.journal, self.steps.rig()
        reference = self.steps.folder / f"reference-{group}"
        reference.mkdir()
        native = Results() if group in VITRINE_ONLY else run_group(self.steps, rig.native, group, reference)
        for case, output in native.failed.items():
            journal.add_failure(f"render {group}:{case}, natively", output)
        with self.steps.impatient():
            vitrine = rig.vitrine
        through = run_group(self.steps, vitrine, group, reference)
        for case, output in through.failed.items():
            journal.add_failure(f"render {group}:{case}, through Vitrine", output)
        for case, reason in through.unfit.items():
            only = ", but only through Vitrine" if case in native.passed else ""
            journal.leave_out(f"render {group}:{case}", reason + only)
        if not (through.passed or through.failed or through.unfit):
            journal.leave_out(f"render {group}", "needs an archive that is built with newer Vulkan headers")

        self.rows.append((group, "-" if group in VITRINE_ONLY else str(native), str(through)))
        journal.sections["Rendering tests"] = (
            f"{align(self.rows)}\n\nPictures through Vitrine must be this driver's own, byte for byte. "
            "A '-' marks promises that only Vitrine makes.")
        return judge(native, through)
