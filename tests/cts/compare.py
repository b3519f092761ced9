#!/usr/bin/python3
"""Runs a seeded sample of the Khronos suite on the host's driver and on Vitrine, and prints the differences.

The status is 1 if a case is worse on Vitrine, 2 if nothing could be compared, and otherwise 0.
"""

import argparse
import contextlib
import hashlib
import heapq
import os
import re
import select
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

# How bad each of deqp-vk's results is. NotRun is ours. Vitrine leaves out some extensions by design, so
# NotSupported is a difference but no fault.
SEVERITY = {
    "Pass": 0, "NotSupported": 0, "Waiver": 0,
    "QualityWarning": 0, "CompatibilityWarning": 0, "CapabilityWarning": 0,
    "Fail": 1, "ResourceError": 1, "InternalError": 1, "DeviceLost": 1, "Pending": 1, "NotRun": 1,
    "Crash": 2, "Timeout": 2,
}
START = re.compile(r"Test case '(.+)'\.\.")
END = re.compile(rf"  ({'|'.join(SEVERITY)}) \((.*?)\)?")
# deqp-vk would write these files into its own folder.
NO_FILES = ["--deqp-log-filename=/dev/null", "--deqp-shadercache=disable", "--deqp-log-images=disable"]
# It builds each group's cases on coming to it, which is slow for the large ones.
SECONDS_BETWEEN_CASES = 600
SECONDS_TO_STOP = 10
# The name under which a crash or a hang stands that belongs to no case.
OUTSIDE = "(outside the cases)"


@dataclass(frozen=True)
class Result:
    status: str
    detail: str = ""


@dataclass(frozen=True)
class Suite:
    command: list[str]
    folder: Path  # it looks for its data in the current one
    timeout: float


def die(message: str) -> NoReturn:
    print(f"{sys.argv[0]}: {message}", file=sys.stderr)
    sys.exit(2)


class Run:
    """One process of deqp-vk, with whatever runs around it."""

    def __init__(self, command: list[str], folder: Path) -> None:
        self.process = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                        stderr=subprocess.STDOUT, start_new_session=True)
        self.deadline = time.monotonic() + SECONDS_BETWEEN_CASES
        self.has_hung = False
        self.last_lines: deque[str] = deque(maxlen=3)

    def allow(self, seconds: float) -> None:
        self.deadline = time.monotonic() + seconds
        self.last_lines.clear()

    def lines(self) -> Iterator[str]:
        """Its output, until the end or the deadline."""
        assert self.process.stdout
        pipe = self.process.stdout.fileno()
        rest = b""
        while True:
            left = self.deadline - time.monotonic()
            if left <= 0 or not select.select([pipe], [], [], left)[0]:
                self.has_hung = True
                return
            chunk = os.read(pipe, 1 << 16)
            if not chunk:
                return
            *whole, rest = (rest + chunk).split(b"\n")
            for line in filter(None, whole):
                self.last_lines.append(line.decode(errors="replace"))
                yield self.last_lines[-1]

    def stop(self) -> None:
        """Lets vitrine-host remove its socket, unless that takes too long."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            if self.has_hung or sys.exc_info()[0]:
                self.process.terminate()
            self.process.wait(SECONDS_TO_STOP)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def describe_end(self) -> str:
        end = "it did not end" if self.has_hung else f"it ended with status {self.process.returncode}"
        return " | ".join([end, *self.last_lines])


def list_cases(run: Run) -> Iterator[str]:
    for line in run.lines():
        if line.startswith("TEST: "):
            run.allow(SECONDS_BETWEEN_CASES)
            yield line.removeprefix("TEST: ")


def choose_sample(suite: Suite, pattern: str, seed: int, count: int) -> list[str]:
    """Those whose hashes are lowest, so that a seed keeps its cases when the count or the suite grows."""
    run = Run([*suite.command, "--deqp-runmode=stdout-caselist", f"--deqp-case={pattern}"], suite.folder)
    try:
        sample = heapq.nsmallest(count, list_cases(run),
                                 key=lambda name: hashlib.sha256(f"{seed} {name}".encode()).digest())
    finally:
        run.stop()
    if run.process.returncode:
        die(f"deqp-vk could not list its cases ({run.describe_end()}); check that it runs by itself")
    if not sample:
        die(f"deqp-vk has no case that matches '{pattern}'; give another with --match")
    return sorted(sample)


def run_once(suite: Suite, wrapper: list[str], cases: list[str]) -> dict[str, Result]:
    """Runs as many of the cases as one process gets through. If that is none, all are NotRun."""
    results: dict[str, Result] = {}
    current = None
    with tempfile.NamedTemporaryFile("w") as listing:
        listing.writelines(f"{name}\n" for name in cases)
        listing.flush()
        run = Run([*wrapper, *suite.command, f"--deqp-caselist-file={listing.name}"], suite.folder)
        try:
            for line in run.lines():
                start, end = START.fullmatch(line), END.fullmatch(line)
                if start:
                    current = start[1]
                    run.allow(suite.timeout)
                elif end and current:
                    results[current] = Result(end[1], end[2])
                    current = None
                    run.allow(SECONDS_BETWEEN_CASES)
        finally:
            run.stop()
    # deqp-vk's own status is 1 once a case has failed.
    if current or run.process.returncode not in (0, 1) or run.has_hung:
        results[current or OUTSIDE] = Result("Timeout" if run.has_hung else "Crash", run.describe_end())
    if results.keys().isdisjoint(cases):
        results |= dict.fromkeys(cases, Result("NotRun", run.describe_end()))
    return results


def run_all(suite: Suite, wrapper: list[str], cases: list[str], where: str) -> dict[str, Result]:
    """deqp-vk also stops by itself, after a lost device or a lack of memory."""
    results: dict[str, Result] = {}
    left = cases
    while left:
        print(f"{where}: {len(left)} of {len(cases)} cases to run", file=sys.stderr)
        results |= run_once(suite, wrapper, left)
        left = [name for name in left if name not in results]
    if all(results[name].status == "NotRun" for name in cases):
        die(f"no case ran on {where} ({results[cases[0]].detail}); check that vulkaninfo runs there")
    return results


def report(native: dict[str, Result], vitrine: dict[str, Result]) -> int:
    """Prints the differences, the worse ones last, and returns the number of those."""
    differences = []
    for name in sorted(native.keys() | vitrine.keys()):
        theirs, ours = (results.get(name, Result("Pass")) for results in (native, vitrine))
        if theirs.status != ours.status:
            is_worse = SEVERITY[ours.status] > SEVERITY[theirs.status]
            text = f"{name}: {theirs.status} on the host's driver, {ours.status} on Vitrine ({ours.detail})"
            differences.append((is_worse, text))
    for is_worse, text in sorted(differences):
        print("WORSE  " if is_worse else "differs", text)
    for where, results in (("the host's driver", native), ("Vitrine", vitrine)):
        totals = Counter(result.status for name, result in results.items() if name != OUTSIDE)
        print(f"{where}: " + ", ".join(f"{count} {status}" for status, count in sorted(totals.items())))
    return sum(is_worse for is_worse, _ in differences)


def find_program(name: str, advice: str) -> Path:
    path = shutil.which(name)
    if not path:
        die(f"there is no program {name}; {advice}")
    return Path(path).resolve()


def parse_options() -> argparse.Namespace:
    built = Path(__file__).resolve().parents[2] / "build/host/vitrine-host"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("deqp_vk", metavar="DEQP-VK", help="the suite's program, with its data beside it")
    parser.add_argument("--seed", type=int, default=1, help="chooses the sample (default: %(default)s)")
    parser.add_argument("--count", type=int, default=1000, help="cases in the sample (default: %(default)s)")
    parser.add_argument("--match", default="dEQP-VK.*", metavar="PATTERN",
                        help="the cases to choose from, as for --deqp-case (default: %(default)s)")
    parser.add_argument("--timeout", type=float, default=120, metavar="SECONDS",
                        help="after which a case counts as hung (default: %(default)s)")
    parser.add_argument("--host", type=shlex.split, default=[str(built)], metavar="COMMAND",
                        help="vitrine-host and its options (default: that of build/)")
    parser.epilog = "Options that begin with --deqp- go to deqp-vk; write them as --deqp-NAME=VALUE."
    options, forwarded = parser.parse_known_args()
    options.forwarded = forwarded
    for word in forwarded:
        if not word.startswith("--deqp-"):
            parser.error(f"there is no option {word}")
    if options.count < 1 or options.timeout <= 0 or not options.host:
        parser.error("--count and --timeout take a number above 0, and --host a command")
    return options


def main() -> int:
    options = parse_options()
    # deqp-vk has a session of its own, so it ends with this program only if the clean-up runs.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    program = find_program(options.deqp_vk, "give the path of a built deqp-vk")
    host = find_program(options.host[0], "build it, or name another with --host")
    suite = Suite([str(program), *NO_FILES, *options.forwarded], program.parent, options.timeout)
    cases = choose_sample(suite, options.match, options.seed, options.count)
    native = run_all(suite, [], cases, "the host's driver")
    vitrine = run_all(suite, [str(host), *options.host[1:], "--"], cases, "Vitrine")
    worse = report(native, vitrine)
    print(f"{worse} of {len(cases)} cases with seed {options.seed} are worse on Vitrine")
    return 1 if worse else 0


if __name__ == "__main__":
    sys.exit(main())
