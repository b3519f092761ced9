"""Turns samples into the rows of a Markdown table."""

import os
import re
from dataclasses import dataclass
from math import isnan
from pathlib import Path
from statistics import median

from measure import Sample
from rig import NATIVE, VENUS, VITRINE, Driver, needs_shim
from targets import Row, Target, paired_ratio


@dataclass(frozen=True)
class Figure:
    values: list[float]
    setting: str

    @property
    def median(self) -> float:
        return median(self.values)


def digits(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def describe(figure: Figure, unit: str, native: Figure | None) -> str:
    scale = 1.0
    if unit == "ns":
        unit, scale = next((name, size) for name, size in (("ms", 1e6), ("µs", 1e3), ("ns", 1.0))
                           if figure.median >= size or name == "ns")
    text = f"{digits(figure.median / scale)} {unit}".strip()
    if len(figure.values) > 1:
        text += f" ({digits(min(figure.values) / scale)}–{digits(max(figure.values) / scale)})"
    if native and native is not figure and unit:
        text += f", {digits(paired_ratio(figure.values, native.values))}x"
    return f"{text} [{figure.setting}]" if figure.setting else text


def best_figures(row: Row, samples: dict[Driver, list[Sample]]) -> dict[str, Figure]:
    """For each column, the setting with the best median."""
    figures = [(driver.column, Figure([sample[row.key] for sample in runs], driver.setting))
               for driver, runs in samples.items() if runs]
    figures.sort(key=lambda pair: pair[1].median, reverse=not row.more_is_better)
    return dict(figures)


def verdict(target: Target, figures: dict[str, Figure]) -> str:
    for column in (VITRINE, target.column):
        if column and column not in figures:
            return f"needs {column}"
    if isnan(figures[VITRINE].median):
        return "no figure"
    references = figures[target.column].values if target.column else []
    return "yes" if target.is_met(figures[VITRINE].values, references) else "**no**"


class Table:
    def __init__(self, with_venus: bool):
        self.columns = [NATIVE, VITRINE, VENUS] if with_venus else [NATIVE, VITRINE]
        self.verdicts: list[str] = []

    def head(self) -> list[str]:
        return ["case", *self.columns, "target", "met"]

    def add_row(self, row: Row, samples: dict[Driver, list[Sample]]) -> list[str]:
        figures = best_figures(row, samples)
        cells = [describe(figures[column], row.unit, figures.get(NATIVE)) if column in figures else ""
                 for column in self.columns]
        verdicts = [verdict(target, figures) for target in row.targets]
        self.verdicts += verdicts
        targets = ", ".join(target.text for target in row.targets)
        return [row.label, *cells, targets, ", ".join(verdicts)]

    def score(self) -> str:
        met, missed = self.verdicts.count("yes"), self.verdicts.count("**no**")
        return f"{met} of {met + missed} targets are met."

    def foot(self, repeats: int) -> str:
        text = (f"{self.score()} Medians of up to {repeats} alternating runs, "
                f"with their ranges and the median of their ratios to the {NATIVE} column.")
        if VENUS in self.columns:
            text += ("\nVenus is at the better of its two settings in each row: [f] is with fence feedback."
                     + " Its server ran with the udmabuf shim." * needs_shim())
        return text


def print_cells(cells: list[str]) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def first_match(path: str, pattern: str) -> str:
    try:
        found = re.search(pattern, Path(path).read_text(encoding="utf-8", errors="replace"), re.MULTILINE)
    except OSError:
        found = None
    return found[1] if found else "unknown"


def describe_system() -> str:
    processor = first_match("/proc/cpuinfo", r"^model name\s*: (.*)")
    system = first_match("/etc/os-release", r'^PRETTY_NAME="(.*)"')
    return f"{len(os.sched_getaffinity(0))} cores of {processor}; {system}"


def describe_machine() -> str:
    mesa = first_match("/var/lib/dpkg/status", r"^Package: mesa-vulkan-drivers\n(?:.+\n)*?Version: ([\d.]+)")
    return f"{describe_system()}; Mesa {mesa}."
