"""What is measured, on which drivers, and against which targets."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import programs
import remote
from measure import Meter, Sample
from rig import NATIVE, VENUS, BenchError, Driver, Rig, settle
from targets import AS_FAST_AS_VENUS, AS_SHORT_AS_VENUS, Row, Target, at_least, at_most, no_more_than

NO_WAITING = no_more_than(0.1)
TEN_FRAMES = Target("≥ 10 fps", margin=10, is_minimum=True)
UNDER_1_PERCENT = Target("< 1%", margin=1)
X_SERVER = "an X server"
SHIM = "RADV under Mesa's DRM shim"
REPEATED = {"viewports": "`vkCmdSetViewport`", "draws": "`vkCmdDraw`", "descriptors": "descriptor update"}


@dataclass(frozen=True)
class Case:
    rows: tuple[Row, ...]
    drivers: Callable[[], list[Driver]]
    sample: Callable[[Driver], Sample]
    most_repeats: int = 1000  # for what takes long
    program: str = ""  # without which it is left out, unless it is asked for
    needs: str = ""  # anything else that it takes, beyond the build and a Vulkan driver

    def can_run(self) -> bool:
        return not self.program or shutil.which(self.program) is not None

    def take_samples(self, repeats: int) -> tuple[dict[Driver, list[Sample]], list[str]]:
        """Also returns the failures. A driver that fails is left out, and the others go on."""
        samples: dict[Driver, list[Sample]] = {driver: [] for driver in self.drivers()}
        order = list(samples)
        failures = []
        for _ in range(min(repeats, self.most_repeats)):
            for driver in list(order):
                try:
                    settle(driver)
                    samples[driver].append(self.sample(driver))
                    settle(driver)
                except BenchError as error:
                    failures.append(f"{driver.column}: {error}")
                    order.remove(driver)
            # No driver always runs after the same other one.
            order.reverse()
        return samples, failures


def all_three(rig: Rig) -> list[Driver]:
    return [rig.native, rig.vitrine, *rig.venus]


def without_venus(rig: Rig) -> list[Driver]:
    return [rig.native, rig.vitrine]


def start_cases(rig: Rig, meter: Meter) -> dict[str, Case]:
    drivers = partial(all_three, rig)
    return {
        "cold-start": Case((Row("instance and device creation, with no spare worker", at_most(1.2)),),
                           drivers, meter.cold_start),
        "start": Case((Row("the same, with one", at_most(1.2)),), drivers, meter.warm_start),
    }


def call_cases(rig: Rig, meter: Meter) -> dict[str, Case]:
    """Those that bench-client times by itself, under the same name."""
    rows = {
        "first-query": Row("surface formats, count and fill, X11, first", at_most(2)),
        "surface-formats": Row("the same, repeated", at_most(0.01)),
        "present-modes": Row("present modes, count and fill, repeated", at_most(2)),
        "reply-busy": Row("call that needs a reply, busy", Target("≤ Venus / 2", VENUS, 1 / 2)),
        "reply-idle": Row("the same after 3 ms of idleness, against a bare futex", at_most(1.3)),
        "buffers": Row("buffer: create, get requirements, destroy", at_most(2.5)),
        "viewports": Row("`vkCmdSetViewport`, recorded and run", at_most(1.3)),
        "draws": Row("`vkCmdDraw`, recorded and run", at_most(1.05)),
        "submits": Row("empty submit, wait, reset", at_most(1.2)),
        "descriptors": Row("descriptor update", at_most(3)),
        "descriptor-sets": Row("descriptor set: allocate, free", AS_SHORT_AS_VENUS),
        "allocations": Row("mappable memory of 64 KiB: allocate, free", AS_SHORT_AS_VENUS),
        "staging": Row("the same, mapped and written in between", AS_SHORT_AS_VENUS),
        "pipelines": Row("compute pipeline: create, destroy"),
        "mapped-writes": Row("writing to mapped memory", at_least(0.95), unit="GB/s"),
        "uploads": Row("upload: write, copy to device memory, wait", unit="GB/s"),
        "presentation": Row("1920x1080 on X11: clear and present", unit="fps"),
    }
    needs = dict.fromkeys(("first-query", "surface-formats", "present-modes", "presentation"), X_SERVER)
    samplers = {"reply-idle": meter.reply_after_idleness}
    return {name: Case((row,), partial(all_three, rig), samplers.get(name, partial(meter.plain, name=name)),
                       needs=needs.get(name, ""))
            for name, row in rows.items()}


def forwarding_cases(rig: Rig, meter: Meter) -> dict[str, Case]:
    idle = {f"idle-{name}": Case((Row(f"{label} on a driver that does nothing, against a `memcpy`",
                                      at_most(4)),),
                                 lambda: without_venus(rig.on_idle_driver),
                                 partial(meter.forwarding, name=name), 3)
            for name, label in REPEATED.items()}
    bounds = {"viewports": 2, "draws": 1.15, "descriptors": 1.5}
    radv = {f"radv-{name}": Case((Row(f"{label} on RADV under its shim", at_most(bounds[name])),),
                                 lambda: without_venus(rig.on_radv), partial(meter.plain, name=name), 3,
                                 needs=SHIM)
            for name, label in REPEATED.items()}
    return idle | radv


def thread_cases(rig: Rig, meter: Meter) -> dict[str, Case]:
    def blocking(name: str, label: str, slow: Callable[[], Rig]) -> dict[str, Case]:
        return {name: Case((Row(label, at_most(1.25)),), lambda: without_venus(slow()),
                           partial(meter.plain, name=name), 3, needs="the layer that blocks")}

    random = Row("CPU time of a random program with 16 threads, with the driver's server", at_most(2))
    return (blocking("threads-recording", "8 threads record 300 commands each", lambda: rig.on_slow_driver)
            | blocking("threads-creating", "8 threads create 300 samplers each", lambda: rig.on_slow_driver)
            | blocking("threads-queues", "4 threads submit 300 times, each to its own queue",
                       lambda: rig.on_slow_queues)
            | blocking("threads-devices", "4 threads record 300 commands, each on its own device",
                       lambda: rig.on_slow_driver)
            | {"threads-random": Case((random,), partial(without_venus, rig),
                                      partial(meter.cpu_time, name="threads-random"), 3)})


def off_screen_cases(rig: Rig, wine: Callable[[], programs.Wine]) -> dict[str, Case]:
    """Where no way to a window system favours a driver."""
    def rates(label: str, scenes: Sequence[str], *targets: Target) -> tuple[Row, ...]:
        return tuple(Row(f"{label}: {scene}", *targets, unit="fps", key=scene) for scene in scenes)

    def on_radv() -> list[Driver]:
        return without_venus(rig.on_radv)

    drivers = partial(all_three, rig)
    targets = (at_least(0.95), AS_FAST_AS_VENUS)
    scenes = ("cube", "desktop")
    frame = Row("on RADV: an almost empty frame, vkmark's cube", at_most(3))
    draws = Row(f"on RADV: Direct3D 11 on DXVK, {programs.MANY_DRAWS:,} draws a frame", at_least(0.9),
                unit="fps")
    return {
        "headless-vkmark": Case(rates("vkmark, headless", scenes, *targets), drivers,
                                partial(programs.headless_vkmark, scenes=scenes), program="vkmark"),
        "headless-zink": Case(rates("glmark2 on Zink, off screen", programs.ZINK_SCENES, *targets), drivers,
                              programs.zink_off_screen, 3, needs="glmark2"),
        "radv-vkmark": Case((frame,), on_radv, programs.empty_frame, 5, "vkmark", SHIM),
        "radv-zink": Case(rates("on RADV: glmark2 on Zink, off screen", programs.ZINK_SCENES, at_least(0.9)),
                          on_radv, programs.zink_on_radv, 3, needs=SHIM),
        "radv-one-core": Case(rates("the same, with every process on one core", programs.ZINK_SCENES),
                              lambda: without_venus(rig.on_one_core.on_radv), programs.zink_on_radv, 3,
                              needs=SHIM),
        "radv-dxvk": Case((draws,), on_radv,
                          lambda driver: wine().dxvk(driver, programs.MANY_DRAWS, "off-screen"), 3, "wine",
                          SHIM),
        "llama": Case((Row("llama.cpp, on a model of two layers", at_least(0.97), unit="tokens/s"),),
                      partial(without_venus, rig), partial(programs.llama, rig), 5, "llama-bench"),
    }


def program_cases(rig: Rig, meter: Meter, wine: Callable[[], programs.Wine]) -> dict[str, Case]:
    drivers = partial(all_three, rig)
    vkmark = [Row("vkmark: clear", at_least(0.9), unit="fps", key="clear")]
    vkmark += [Row(f"vkmark: {scene}", at_least(0.95), AS_FAST_AS_VENUS, unit="fps", key=scene)
               for scene in programs.VKMARK_SCENES[1:]]
    vkmark += [Row("frames that reach the X server, of those that vkmark counts", unit="%")]
    zink = {f"zink-{scene}": Case(
        (Row(f"glmark2 on Zink: {scene}", at_least(0.9), AS_FAST_AS_VENUS, unit="fps"),),
        drivers, partial(programs.zink, meter, scene=scene), needs="glmark2")
        for scene in programs.ZINK_SCENES}
    busy = (Row("Zink's ideas, beside two busy loops", at_least(0.9), unit="fps"),
            Row("its share of a core there, with the driver's server", at_most(1.05), unit="%"))
    gtk = (Row("GTK 4's frames demo", unit="fps"),
           Row("its CPU time for each frame, with the driver's server"))
    return {
        "vkmark": Case(tuple(vkmark), drivers, partial(programs.vkmark, meter), program="vkmark"),
        "wayland": Case((Row("vkmark on Wayland: cube", at_least(0.9), unit="fps", key="cube"),), drivers,
                        lambda driver: programs.vkmark_on_wayland(programs.with_env(driver, rig.wayland)),
                        program="vkmark"),
        **zink,
        "busy": Case(busy, lambda: [rig.native, rig.in_one_session],
                     partial(programs.zink, meter, scene="ideas", loops=programs.BUSY_LOOPS),
                     needs="glmark2"),
        "dxvk": Case((Row("Direct3D 11 on DXVK, 200 draws a frame", unit="fps"),),
                     partial(without_venus, rig), lambda driver: wine().dxvk(driver), 3, "wine"),
        "gtk": Case(gtk, partial(without_venus, rig), partial(programs.gtk, meter), 1, "gtk4-demo"),
        "one-core": Case((Row("vkcube, with every process on one core", at_least(0.7), unit="fps"),),
                         lambda: without_venus(rig.on_one_core), programs.vkcube_rate, 3, needs="vkcube"),
    }


def vkcube_rows(where: str) -> tuple[Row, ...]:
    return (Row(f"round trips a frame: vkcube {where}", no_more_than(1), unit="", key="round_trips"),
            Row("its doorbells", unit="", key="doorbells"),
            Row("its sleeps", unit="", key="sleeps"),
            Row("its bytes sent", unit="B", key="bytes_sent"))


def traffic_cases(rig: Rig, meter: Meter, wine: Callable[[], programs.Wine]) -> dict[str, Case]:
    def trips(label: str, key: str, target: Target = NO_WAITING) -> Row:
        return Row(f"round trips a frame: {label}", target, unit="", key=key)

    def vitrine() -> list[Driver]:
        return [rig.vitrine]

    def cycle_sets(driver: Driver, count: int) -> str:
        return programs.run_program(driver, [meter.program, "descriptor-sets", str(count)])

    sets = Row("round trips for a descriptor set", no_more_than(0), unit="", key="round_trips")
    return {
        "frames": Case(vkcube_rows("locally"), vitrine, programs.vkcube_traffic, 1, needs="vkcube"),
        "zink-trips": Case((trips("Zink, build", "build"), trips("Zink, ideas", "ideas")), vitrine,
                           programs.zink_traffic, 1, needs="glmark2"),
        "wine-trips": Case((trips("wined3d", "wined3d"), trips("DXVK", "dxvk")), vitrine,
                           lambda driver: wine().traffic(driver), 1, "wine"),
        "retroarch-trips": Case((trips("RetroArch", "round_trips"),), vitrine,
                                partial(programs.retroarch_traffic, rig), 1, "retroarch"),
        "set-trips": Case((sets,), vitrine, partial(programs.traffic, run=cycle_sets), 1),
    }


def scaling_rows(thing: str) -> tuple[Row, ...]:
    flat = no_more_than(1.25)
    return (Row(f"time per {thing}, of 1,000,000"),
            Row("the same, over that of 100,000", flat, unit="", key="ns growth"),
            Row(f"memory per {thing}, of 1,000,000", unit="B", key="bytes"),
            Row("the same, over that of 100,000", flat, unit="", key="bytes growth"))


def idle_rows(who: str) -> tuple[Row, ...]:
    return (Row(f"CPU of {who}: idle context", UNDER_1_PERCENT, unit="%", key="idle"),
            Row(f"CPU of {who}: 5 s fence wait", UNDER_1_PERCENT, unit="%", key="waiting"))


def more_by(mebibytes: int) -> Target:
    return Target(f"≤ native + {mebibytes} MiB", NATIVE, 1, mebibytes)


def load_cases(rig: Rig, meter: Meter) -> dict[str, Case]:
    drivers = partial(without_venus, rig)
    memory = (Row("memory of one client and every process of the host", more_by(32), unit="MiB"),
              Row("what a second client adds", more_by(4), unit="MiB", key="more"),
              Row("resident memory of the driver's process alone", more_by(16), unit="MiB", key="alone"))
    crowd = (Row("16 clients: frames in all", at_least(0.8), unit="fps"),
             Row("16 clients: the slowest", at_least(0.5), TEN_FRAMES, unit="fps", key="slowest"))
    return {
        "memory": Case(memory, drivers, meter.memory, 1),
        "many-objects": Case(scaling_rows("buffer"), drivers, partial(meter.scaling, name="many-objects"), 3),
        "many-commands": Case(scaling_rows("command"), drivers,
                              partial(meter.scaling, name="many-commands"), 3),
        "crowd": Case(crowd, drivers, meter.crowd),
        "idle": Case(idle_rows("client and host"), lambda: [rig.vitrine], meter.idle, 1),
    }


def desktop_cases(rig: Rig, meter: Meter) -> dict[str, Case]:
    film = tuple(Row(f"1920x1080 through VNC, every pixel changing: {text}", unit="fps", key=key)
                 for key, text in {"raw": "raw", "jpeg": "Tight with JPEG", "lossless": "Tight"}.items())
    desktop = (Row("CPU of the host: idle desktop with a VNC viewer", UNDER_1_PERCENT, unit="%"),
               Row("from a viewer's key to the changed pixel, in an emulated guest"))
    large = (Row("`memcpy` of a 3840x2160 frame", key="memcpy"),
             Row("that frame in a host window: CPU of the device process", key="device"),
             Row("that frame in a host window: CPU of the display process, driver included", key="display"),
             Row("both together, over the `memcpy`", no_more_than(3), unit="", key="copies"))
    return {
        "host-window": Case(large, lambda: [rig.in_large_window], meter.large_frames, 1, needs="Xvfb"),
        "vnc": Case(film, lambda: [rig.on_private_host], partial(remote.frame_rates, meter), 1,
                    needs="libjpeg-turbo"),
        "vm-desktop": Case(desktop, lambda: [rig.in_guest], remote.desktop, 1, needs="QEMU"),
        "vm-idle": Case(idle_rows("the host under a VM"), lambda: [rig.in_guest], meter.idle, 1,
                        needs="QEMU"),
        "vm-frames": Case(vkcube_rows("in a VM"), lambda: [rig.in_guest], programs.vkcube_traffic, 1,
                          needs="QEMU"),
    }


def all_cases(rig: Rig) -> dict[str, Case]:
    """Starts nothing."""
    meter = Meter(rig.build)
    wine = cache(partial(programs.Wine, rig))
    return (off_screen_cases(rig, wine) | program_cases(rig, meter, wine) | thread_cases(rig, meter)
            | traffic_cases(rig, meter, wine) | start_cases(rig, meter) | call_cases(rig, meter)
            | forwarding_cases(rig, meter) | load_cases(rig, meter) | desktop_cases(rig, meter))
