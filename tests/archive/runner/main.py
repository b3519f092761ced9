"""Tries Vitrine on this machine's GPU, and writes a report. It installs nothing, and sends nothing."""

import argparse
import itertools
import os
import signal
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import checks
import libraries
from benchmarks import Benchmarks, list_cases
from journal import Journal
from rendering import LEFT_OUT, Rendering, list_groups
from rig import Gpu
from steps import Steps

PARTS = ("check", "self-test", "render", "bench")


@dataclass(frozen=True)
class Task:
    part: str
    item: str
    obstacle: str = ""  # why it cannot run

    @property
    def name(self) -> str:
        return f"{self.part} {self.item}".strip()

    def is_in(self, selection: list[str]) -> bool:
        return not selection or self.part in selection or f"{self.part}:{self.item}" in selection


def positive(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 10**8:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number from 1 up")
    return int(text)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="./run", description=__doc__, allow_abbrev=False,
        epilog="The status is 0 if every step passed, 1 if not, and 2 if there is no report. "
        "The Vulkan loader's own variables, such as VK_DRIVER_FILES, choose the driver.")
    parser.add_argument("parts", nargs="*", metavar="PART",
                        help=f"{', '.join(PARTS)}, render:GROUP or bench:CASE; by default all. "
                        "check always runs, since it finds the GPU")
    parser.add_argument("--report", type=Path, metavar="FILE",
                        help="default: vitrine-report.txt, with a number if that exists")
    parser.add_argument("--gpu", metavar="INDEX-OR-NAME", help="default: the one that vitrine-host chooses")
    parser.add_argument("--host-option", action="append", default=[], metavar="OPTION",
                        help="pass this to vitrine-host, as in --host-option=--import=udmabuf")
    parser.add_argument("--repeats", type=positive, default=3, metavar="N",
                        help="runs of each benchmark on each driver (default 3)")
    parser.add_argument("--patience", type=positive, default=60, metavar="SECONDS",
                        help="after which a test or a sample counts as hung (default 60)")
    parser.add_argument("--time-limit", type=positive, default=1800, metavar="SECONDS",
                        help="after which the remaining steps are left out (default 1800)")
    return parser


def list_tasks() -> list[Task]:
    return [Task("self-test", ""),
            *(Task("render", group, LEFT_OUT.get(group, "")) for group in list_groups()),
            *(Task("bench", name, obstacle) for name, obstacle in list_cases().items())]


def check_selection(parser: argparse.ArgumentParser, selection: list[str], tasks: list[Task]) -> None:
    for word in selection:
        if word != "check" and not any(task.is_in([word]) for task in tasks):
            items = [task.item for task in tasks if task.item and word.startswith(f"{task.part}:")]
            parser.error(f"there is no '{word}'; choose from {' '.join(items or PARTS)}")


def unused_report() -> Path:
    names = (f"vitrine-report-{number}.txt" if number > 1 else "vitrine-report.txt"
             for number in itertools.count(1))
    return Path(next(name for name in names if not os.path.lexists(name)))


def run_tasks(steps: Steps, tasks: list[Task], options: argparse.Namespace) -> None:
    runners: dict[str, Callable[[str], str]] = {
        "self-test": lambda _: checks.self_test(steps),
        "render": Rendering(steps).run,
        "bench": Benchmarks(steps, options.repeats).run,
    }
    checks.Search(steps).run()
    for part, run in runners.items():
        chosen = [task for task in tasks if task.part == part and task.is_in(options.parts)]
        if not chosen:
            steps.journal.leave_out(part, "not selected")
            continue
        if len(chosen) < sum(task.part == part for task in tasks):
            steps.journal.leave_out(f"the rest of {part}", "not selected")
        if not steps.gpu.device and steps.time_left() > 0:
            steps.journal.leave_out(part, "--check found no Vulkan device")
            continue
        for task in chosen:
            if task.obstacle:
                steps.journal.leave_out(task.name, task.obstacle)
            else:
                steps.run(task.name, partial(run, task.item))
        # What one part leaves in the host must not weigh on the figures of the next.
        steps.stop_servers()


def main(scratch: Path) -> int:
    parser = make_parser()
    options = parser.parse_intermixed_args()
    lent = libraries.lend(scratch / "lib")
    tasks = list_tasks()
    check_selection(parser, options.parts, tasks)

    journal = Journal(options.report or unused_report(), scratch)
    steps = Steps(journal, scratch, options.time_limit, options.patience)
    steps.gpu = Gpu(host_options=(*options.host_option, *([f"--gpu={options.gpu}"] if options.gpu else [])))
    if not all(task.is_in(options.parts) for task in tasks):
        journal.scope.append("in part")
    checks.describe_machine(steps, sys.argv[1:], lent)
    journal.write()
    with suppress(KeyboardInterrupt), steps.servers:
        run_tasks(steps, tasks, options)
        journal.unfinished = ""
    journal.write()
    print(f"\n{journal.verdict()}\nThe report is {journal.path}. Please read it, and send it to the project.")
    return 0 if journal.has_passed() else 1


if __name__ == "__main__":
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        with tempfile.TemporaryDirectory(prefix="vitrine-") as folder:
            sys.exit(main(Path(folder)))
    except OSError as error:
        print(f"run: {error}; it must be able to write the report, which --report can move, and in /tmp",
              file=sys.stderr)
        sys.exit(2)
