"""The report. It is written anew around each step, so that even a machine that locks up leaves one."""

import os
import pwd
import re
import textwrap
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from rig import SOURCE

PASSED, FAILED = "ok", "FAILED"
WIDTH = 110
MAX_LINES, MAX_COLUMNS = 60, 400  # of one program's output


def private_words(scratch: Path) -> dict[str, str]:
    """What could tell whose machine this is, and what stands for it. Every machine has a root."""
    host = os.uname().nodename
    words = {host: "HOST", host.partition(".")[0]: "HOST", os.environ.get("HOME", ""): "~"}
    words |= {os.environ.get(name, ""): "USER" for name in ("USER", "LOGNAME", "SUDO_USER")}
    with suppress(KeyError):
        user = pwd.getpwuid(os.getuid())
        words |= {user.pw_name: "USER", user.pw_dir: "~"}
    words |= {str(SOURCE): "ARCHIVE", str(scratch): "SCRATCH"}
    return {word: stand_in for word, stand_in in words.items() if word not in ("", "/", "root", "localhost")}


def align(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(text, WIDTH, subsequent_indent=indent, break_on_hyphens=False,
                         break_long_words=False)


def abridge(output: str) -> str:
    lines = [line[:MAX_COLUMNS] for line in output.strip("\n").splitlines()]
    if len(lines) > MAX_LINES:
        lines[MAX_LINES // 2:-MAX_LINES // 2] = [f"[{len(lines) - MAX_LINES} lines are left out]"]
    return "\n".join(lines)


class Journal:
    """Text from the machine or from a program goes through quote(), which takes the private words out."""

    def __init__(self, path: Path, scratch: Path):
        self.path = path
        self.private = private_words(scratch)
        self.facts: list[tuple[str, str]] = []
        self.scope: list[str] = []  # what a pass is limited to
        self.remarks: dict[str, str] = {}  # by subject; they follow the verdict
        self.steps: list[tuple[str, str, str]] = []
        self.sections: dict[str, str] = {}
        self.not_run: dict[str, list[str]] = defaultdict(list)
        self.failures: list[str] = []
        self.unfinished = "before its first step"
        self.is_cut_short = False
        self.step, self.step_start = "", 0.0

    def quote(self, text: str) -> str:
        words = "|".join(map(re.escape, sorted(self.private, key=len, reverse=True)))
        text = re.sub(rf"(?<![^\W_])(?:{words})(?![^\W_])", lambda word: self.private[word[0]], text)
        return re.sub(r"[\0-\10\13-\37]", "?", re.sub(r"/home/[^/\s]+", "~", text))

    def add_fact(self, name: str, text: str) -> None:
        self.facts.append((name, self.quote(text)))

    def add_remark(self, text: str, subject: str = "") -> None:
        """It replaces an earlier one on the same subject."""
        self.remarks[subject or text] = self.quote(text)

    def add_output(self, title: str, output: str) -> None:
        self.sections[title] = abridge(self.quote(output))

    def add_failure(self, title: str, output: str) -> None:
        self.failures.append(f"--- {title}\n{abridge(self.quote(output))}")

    def leave_out(self, name: str, reason: str) -> None:
        self.not_run[reason].append(name)

    def cut_short(self, name: str) -> None:
        self.is_cut_short = True
        self.leave_out(name, "--time-limit was reached")

    def begin(self, step: str) -> None:
        print(f"{step}: ", end="", flush=True)
        self.step, self.step_start = step, time.monotonic()
        self.unfinished = f"in the step '{step}'"
        self.write()

    def end(self, result: str) -> None:
        print(result, flush=True)
        self.steps.append((self.step, f"{time.monotonic() - self.step_start:.0f} s", result))

    def failed_steps(self) -> list[str]:
        return [name for name, _, result in self.steps if result.startswith(FAILED)]

    def has_passed(self) -> bool:
        return not (self.failed_steps() or self.unfinished or self.is_cut_short)

    def verdict(self) -> str:
        failed = self.failed_steps()
        sentences = [f"UNFINISHED: the run ended {self.unfinished}."] if self.unfinished else []
        if self.is_cut_short:
            sentences.append("UNFINISHED: --time-limit was reached.")
        if failed:
            sentences.append(f"{FAILED}: {len(failed)} of {len(self.steps)} steps: {', '.join(failed)}.")
        if not sentences:
            passed = sum(result.startswith(PASSED) for _, _, result in self.steps)
            sentences.append(f"{', '.join(['PASSED', *self.scope])}: {passed} steps.")
        sentences += self.remarks.values()
        if self.not_run:
            sentences.append("What did not run is listed under 'Not run'.")
        return "\n".join(wrap(sentence, "    ") for sentence in sentences)

    def write(self) -> None:
        sections = {
            "Vitrine's report": self.verdict(),
            "Machine": "\n".join(wrap(f"{name:<10} {text}", " " * 11) for name, text in self.facts),
            "Steps": align(self.steps),
            **self.sections,
            "Not run": "\n".join(wrap(f"{reason}: {', '.join(names)}", "    ")
                                 for reason, names in self.not_run.items()),
            "Output of the failures": "\n\n".join(self.failures),
        }
        text = "\n".join(f"{title}\n{'=' * len(title)}\n{body}\n" for title, body in sections.items() if body)
        with self.path.open("w", encoding="utf-8", errors="replace") as file:
            file.write(text)
            file.flush()
            with suppress(OSError):
                os.fsync(file.fileno())
