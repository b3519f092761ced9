#!/usr/bin/python3
"""Plays deqp-vk for compare_test.sh, with its options and the form of its output.

A case dEQP-VK.GROUP.A.B ends as A says on the host's driver, and as B says under vitrine-host.
Each case that starts is noted in the file that RUNS names.
"""

import argparse
import fnmatch
import os
import signal
import sys
import time
from pathlib import Path

CASES = [f"dEQP-VK.{name}" for name in [
    *(f"plain.Pass.Pass.{number}" for number in range(50)),
    "alike.Fail.Fail", "alike.Crash.Fail", "alike.Fail.Pass", "alike.Pass.NotSupported",
    "alike.Pass.QualityWarning",
    "bad.Pass.Crash", "bad.Pass.DeviceLost", "bad.NotSupported.Fail", "bad.Fail.Crash", "bad.Pass.Absent",
    "bad.Pass.Pass",
    "hung.Pass.Hang", "hung.Pass.Chatter", "hung.Pass.Pass",
    "late.Pass.CrashAtExit",
    "none.Pass.Absent",
]]


def say(text: str) -> None:
    os.write(1, text.encode())


def play(name: str, outcome: str) -> None:
    start = f"\nTest case '{name}'..\n"
    if outcome not in ("Crash", "Hang", "Chatter"):
        # In one piece, so that no timeout is too short for it.
        say(f"{start}  Shader (noise)\n  {outcome.replace('CrashAtExit', 'Pass')} (two\nlines)\n")
        return
    say(f"{start}last words\n")
    if outcome == "Crash":
        os.kill(os.getpid(), signal.SIGKILL)
    while True:
        say("still here\n" if outcome == "Chatter" else "")
        time.sleep(0.01)


def main() -> int:
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("--deqp-runmode", choices=["execute", "stdout-caselist"], default="execute")
    for option in ("case", "caselist-file", "log-filename", "vk-device-id"):
        parser.add_argument(f"--deqp-{option}")
    for option in ("shadercache", "log-images"):
        parser.add_argument(f"--deqp-{option}", choices=["enable", "disable"])
    options = parser.parse_args()
    assert Path.cwd() == Path(__file__).resolve().parent, "deqp-vk would not find its data"
    say("dEQP Core stand-in starting..\n")
    if options.deqp_runmode == "stdout-caselist":
        say("GROUP: dEQP-VK.plain\n")
        say("".join(f"TEST: {name}\n" for name in fnmatch.filter(CASES, options.deqp_case)))
        return 0

    is_vitrine = "VITRINE_SOCKET" in os.environ
    wanted = Path(options.deqp_caselist_file).read_text().split()
    outcomes = []
    for name in CASES:
        outcome = name.split(".")[3 if is_vitrine else 2]
        if name not in wanted or outcome == "Absent":
            continue
        with open(os.environ["RUNS"], "a") as runs:
            print("vitrine" if is_vitrine else "native", name, options.deqp_vk_device_id, file=runs)
        outcomes.append(outcome)
        play(name, outcome)
        if outcome == "DeviceLost":
            break
    say("\nDONE!\n\nTest run totals:\n  Passed:        0/0 (0.0%)\n")
    if "CrashAtExit" in outcomes:
        os.kill(os.getpid(), signal.SIGKILL)
    return 1 if {"Fail", "DeviceLost"} & set(outcomes) else 0


if __name__ == "__main__":
    sys.exit(main())
