"""What is measured, on which drivers, and the figure that Vitrine must reach."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import measure
import remote
from measure import Meter, Sample
from rig import NATIVE, VENUS, Driver, Rig


@dataclass(frozen=True)
class Target:
    """Vitrine's figure is at most, or at least, `factor` times that of `column`, plus `margin`."""

    text: str
    column: str | None = None
    factor: float = 0
    margin: float = 0
    is_minimum: bool = False

    def is_met(self, value: float, reference: float) -> bool:
        bound = self.factor * reference + self.margin
        return value >= bound if self.is_minimum else value <= bound


def at_most(factor: float) -> Target:
    return Target(f"≤ {factor}x", NATIVE, factor)


def at_least(factor: float) -> Target:
    return Target(f"≥ {factor}x", NATIVE, factor, is_minimum=True)


@dataclass(frozen=True)
class Row:
    label: str
    unit: str = "ns"
    target: Target | None = None
    key: str = ""  # in a sample; by default, the unit

    @property
    def more_is_better(self) -> bool:
        return self.unit in ("fps", "GB/s")


@dataclass(frozen=True)
class Case:
    rows: tuple[Row, ...]
    drivers: Callable[[Rig], list[Driver]]
    sample: Callable[[Driver], Sample]
    most_repeats: int = 1000  # for what takes long and hardly varies


def all_three(rig: Rig) -> list[Driver]:
    return [rig.native, rig.vitrine, *rig.venus]


def without_venus(rig: Rig) -> list[Driver]:
    return [rig.native, rig.vitrine]


def idle_rows(who: str) -> tuple[Row, ...]:
    target = Target("< 1%", margin=1)
    return (Row(f"CPU of {who}: idle context", "%", target, "idle"),
            Row(f"CPU of {who}: 5 s fence wait", "%", target, "waiting"))


def traffic_rows(where: str) -> tuple[Row, ...]:
    return (Row(f"vkcube {where}: round trips per frame", "", Target("≤ 1", margin=1), "round_trips"),
            Row(f"vkcube {where}: doorbells per frame", "", None, "doorbells"),
            Row(f"vkcube {where}: sleeps per frame", "", None, "sleeps"),
            Row(f"vkcube {where}: bytes sent per frame", "B", None, "bytes_sent"))


def scaling_rows(thing: str) -> tuple[Row, ...]:
    flat = Target("≤ 1.25", margin=1.25)
    return (Row(f"time per {thing}, of 1,000,000"),
            Row("the same, over that of 100,000", "", flat, "ns growth"),
            Row(f"memory per {thing}, of 1,000,000", "B", None, "bytes"),
            Row("the same, over that of 100,000", "", flat, "bytes growth"))


def timed_cases(meter: Meter) -> dict[str, Case]:
    """Those that bench-client times by itself, under the same name."""
    rows = {
        "start": Row("instance and device creation", target=at_most(1.2)),
        "first-query": Row("surface formats, count and fill, X11, first"),
        "surface-formats": Row("surface formats, count and fill, X11, repeated", target=at_most(0.01)),
        "present-modes": Row("present modes, count and fill, repeated", target=at_most(2)),
        "reply-busy": Row("call that needs a reply, busy", target=Target("≤ Venus / 2", VENUS, 1 / 2)),
        "reply-idle": Row("call that needs a reply, after 3 ms of idleness",
                          target=Target("≤ Venus / 3", VENUS, 1 / 3)),
        "buffers": Row("buffer: create, get requirements, destroy", target=at_most(3)),
        "viewports": Row("`vkCmdSetViewport`, one of 100,000, recorded and run", target=at_most(1.6)),
        "draws": Row("`vkCmdDraw`, one of 100,000, recorded and run", target=at_most(1.1)),
        "submits": Row("empty submit, wait, reset", target=at_most(1.2)),
        "descriptors": Row("descriptor update"),
        "pipelines": Row("compute pipeline: create, destroy"),
        "mapped-writes": Row("writing to mapped memory", "GB/s", at_least(0.95)),
        "uploads": Row("upload: write, copy to device memory, wait", "GB/s"),
        "presentation": Row("1920x1080 on X11: clear and present", "fps"),
    }
    return {name: Case((row,), all_three, partial(meter.plain, name=name)) for name, row in rows.items()}


def all_cases(meter: Meter) -> dict[str, Case]:
    scenes = tuple(Row(f"vkmark 800x600: {name}", "fps", at_least(0.9), name)
                   for name in measure.VKMARK_SCENES)
    crowd = (Row("16 clients: frames in all", "fps"),
             Row("16 clients: the slowest", "fps", Target("≥ 10 fps", margin=10, is_minimum=True), "slowest"))
    memory = Row("resident memory of the driver's process", "MiB", Target("≤ native + 16 MiB", NATIVE, 1, 16))
    film = tuple(Row(f"1920x1080 through VNC, every pixel changing: {text}", "fps", None, key)
                 for key, text in {"raw": "raw", "jpeg": "Tight with JPEG", "lossless": "Tight"}.items())
    desktop = (Row("CPU of the host: idle desktop with a VNC viewer", "%", Target("< 1%", margin=1)),
               Row("from a viewer's key to the changed pixel, in an emulated guest"))
    large = (Row("`memcpy` of a 3840x2160 frame", key="memcpy"),
             Row("that frame in a host window: CPU of the device process", key="device"),
             Row("the same, over the `memcpy`", "", None, "device-ratio"),
             Row("that frame in a host window: CPU of the display process, driver included", key="display"),
             Row("the same, over the `memcpy`", "", None, "display-ratio"))
    return timed_cases(meter) | {
        "vkmark": Case(scenes, all_three, measure.vkmark),
        "one-core": Case((Row("vkcube, with every process on one core", "fps", at_least(0.7)),),
                         lambda rig: all_three(rig.on_one_core), measure.vkcube_rate, 3),
        "memory": Case((memory,), without_venus, meter.memory, 3),
        "many-objects": Case(scaling_rows("buffer"), without_venus,
                             partial(meter.scaling, name="many-objects"), 3),
        "many-commands": Case(scaling_rows("command"), without_venus,
                              partial(meter.scaling, name="many-commands"), 3),
        "crowd": Case(crowd, without_venus, meter.crowd, 1),
        "idle": Case(idle_rows("client and host"), lambda rig: [rig.vitrine], meter.idle, 1),
        "frames": Case(traffic_rows("locally"), lambda rig: [rig.vitrine], measure.frame_traffic, 1),
        "host-window": Case(large, lambda rig: [rig.in_large_window], meter.large_frames, 3),
        "vnc": Case(film, lambda rig: [rig.on_private_host], partial(remote.frame_rates, meter), 3),
        "vm-desktop": Case(desktop, lambda rig: [rig.in_guest], remote.desktop, 1),
        "vm-idle": Case(idle_rows("the host under a VM"), lambda rig: [rig.in_guest], meter.idle, 1),
        "vm-frames": Case(traffic_rows("in a VM"), lambda rig: [rig.in_guest], measure.frame_traffic, 1),
    }
