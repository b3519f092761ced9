"""Runs those cases of tests/bench that need no more than the archive and the machine have."""

import os
from contextlib import ExitStack
from dataclasses import replace

from cases import X_SERVER, Case, all_cases
from journal import FAILED, PASSED, align, wrap
from measure import Sample
from report import Table
from rig import SOURCE, Driver, Rig
from steps import Steps

CONDITIONS = "Vitrine ran on its local socket, with no VM. Targets that need Venus are not counted."


def obstacle(case: Case) -> str:
    if case.needs == X_SERVER:
        return "" if os.environ.get("DISPLAY") else f"needs {X_SERVER}, and DISPLAY is not set"
    need = case.program or case.needs
    return need and f"needs {need}, which the archive does not bring"


def list_cases() -> dict[str, str]:
    """Each with the reason why it cannot run, if there is one."""
    with ExitStack() as stack:
        return {name: obstacle(case) for name, case in all_cases(Rig(stack, SOURCE, False)).items()}


class Benchmarks:
    def __init__(self, steps: Steps, repeats: int):
        self.steps = steps
        self.repeats = repeats
        self.table = Table(with_venus=False)
        self.rows = [["name", *self.table.head()]]

    def run(self, name: str) -> str:
        """As in tests/bench/run, a missed target is a result and no failure."""
        case = all_cases(self.steps.rig())[name]

        def sample(driver: Driver) -> Sample:
            self.steps.renew_patience()
            return case.sample(driver)

        with self.steps.impatient():
            samples, failures = replace(case, sample=sample).take_samples(self.repeats)
        for row in case.rows:
            self.rows.append([name, *(cell.replace("`", "") for cell in self.table.add_row(row, samples))])
        journal = self.steps.journal
        foot = f"{self.table.foot(self.repeats)} {CONDITIONS}"
        journal.sections["Benchmarks"] = f"{align(self.rows)}\n\n{wrap(foot)}"
        if self.table.verdicts:
            journal.add_remark(f"Of the benchmarks, {self.table.score()} A miss fails no step.", "bench")
        for failure in failures:
            journal.add_failure(f"bench {name}", failure)
        return FAILED if failures else PASSED
