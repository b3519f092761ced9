"""Counts the cmocka cases in Meson's test logs, and ends with the status of the whole run."""

import json
import re
import sys
from collections import Counter
from pathlib import Path


def count(program):
    """Returns how many cases passed, and the names of those that did not. A skipped case did not."""
    started = Counter(re.findall(r"\[ RUN      \] (.*)", program.get("stdout", "")))
    passed = Counter(re.findall(r"\[       OK \] (.*)", program.get("stdout", "")))
    failed = list((started - passed).elements())
    # cmocka's status leaves this out, and a group's host is checked there.
    output = program.get("stdout", "") + program.get("stderr", "")
    failed += re.findall(r"\[  FAILED  \] (GROUP TEARDOWN)", output)
    if not failed and program["result"] != "OK":
        failed = [f"the program's result is {program['result']}, with status {program['returncode']}"]
    # A program that is not written with cmocka is one case.
    return sum(passed.values()) if started or failed else 1, failed


def main(logs):
    passed = 0
    failures = []
    for log in logs:
        build = log.parents[1]
        lines = log.read_text().splitlines() if log.exists() else []
        if not lines:
            failures.append(f"{build}: no test ran")
        for program in map(json.loads, lines):
            successes, names = count(program)
            passed += successes
            failures += [f"{build}: {program['name']}: {name}" for name in names]
    for failure in failures:
        print(f"FAILED {failure}")
    print(f"{passed} passed, {len(failures)} failed")
    return 1 if failures else 0


sys.exit(main([Path(name) for name in sys.argv[1:]]))
