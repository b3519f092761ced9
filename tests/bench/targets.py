"""A row of the table, and the figure that Vitrine must reach in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from statistics import median

from rig import NATIVE, VENUS


def ratio(value: float, reference: float) -> float:
    """A reference can be 0: what a GPU's driver keeps in its own memory is resident in no process."""
    return value / reference if reference else nan


def paired_ratio(values: Sequence[float], references: Sequence[float]) -> float:
    """Of samples that were taken one after the other, since a machine's speed may change within seconds."""
    return median(map(ratio, values, references))


@dataclass(frozen=True)
class Target:
    """Vitrine's figure is at most, or at least, `factor` times that of `column`, plus `margin`."""

    text: str
    column: str | None = None
    factor: float = 0
    margin: float = 0
    is_minimum: bool = False

    def is_met(self, values: Sequence[float], references: Sequence[float]) -> bool:
        """The references are the other column's, round by round."""
        if self.column:
            value, bound = paired_ratio(values, [self.factor * it + self.margin for it in references]), 1.0
        else:
            value, bound = median(values), self.margin
        return value >= bound if self.is_minimum else value <= bound


AS_FAST_AS_VENUS = Target("≥ Venus", VENUS, 1, is_minimum=True)
AS_SHORT_AS_VENUS = Target("≤ Venus", VENUS, 1)


def at_most(factor: float) -> Target:
    return Target(f"≤ {factor}x", NATIVE, factor)


def at_least(factor: float) -> Target:
    return Target(f"≥ {factor}x", NATIVE, factor, is_minimum=True)


def no_more_than(figure: float) -> Target:
    return Target(f"≤ {figure}", margin=figure)


class Row:
    """`key` finds its figure in a sample, and is by default the unit."""

    def __init__(self, label: str, *targets: Target, unit: str = "ns", key: str = ""):
        self.label = label
        self.targets = targets
        self.unit = unit
        self.key = key or unit
        self.more_is_better = unit in ("fps", "GB/s", "tokens/s")
