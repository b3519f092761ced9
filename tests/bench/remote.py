"""Takes the samples of what a VNC viewer gets, and of what it costs."""

import select
import subprocess
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import median

from measure import Meter, Sample
from rig import BenchError, Driver, cpu_seconds, process_name, process_tree, started
from viewer import JPEG_QUALITY_8, RAW, TIGHT, Viewer

ENCODINGS = {"raw": (RAW,), "jpeg": (TIGHT, JPEG_QUALITY_8), "lossless": (TIGHT,)}
FULL_HD = 1920 * 1080
FILM_SECONDS, IDLE_SECONDS = 2, 5
QUIET_SECONDS = 0.5  # with no update, after which the desktop counts as still
KEYS = 21


def count_frames(viewer: Viewer) -> float:
    viewer.request()
    viewer.take()
    pixels, start = 0, time.monotonic()
    while time.monotonic() < start + FILM_SECONDS:
        viewer.request()
        pixels += viewer.take()
    return pixels / FULL_HD / (time.monotonic() - start)


def frame_rates(meter: Meter, driver: Driver) -> Sample:
    """`driver`'s launcher is a vitrine-host that lacks its options and its command."""
    sample = {}
    with tempfile.TemporaryDirectory(prefix="vitrine-bench-") as folder:
        path = Path(folder) / "vnc"
        launcher = (*driver.launcher, "--vnc-listen", str(path), "--vnc-size=1920x1080", "--")
        with meter.start(replace(driver, launcher=launcher), "animation") as client:
            client.await_pause()
            client.resume()
            for name, encodings in ENCODINGS.items():
                with closing(Viewer(path, *encodings)) as viewer:
                    sample[name] = count_frames(viewer)
    return sample


def await_stillness(viewer: Viewer) -> None:
    """Leaves a request open, as a viewer always has."""
    viewer.request()
    while select.select([viewer.socket], [], [], QUIET_SECONDS)[0]:
        viewer.take()
        viewer.request()


def time_key(viewer: Viewer) -> float:
    start = time.monotonic_ns()
    viewer.tap(ord("x"))
    viewer.take()
    elapsed = time.monotonic_ns() - start
    await_stillness(viewer)
    return elapsed


def desktop(driver: Driver) -> Sample:
    """In qemu/run's desktop, once its demo has been closed. `driver`'s launcher ends in "--"."""
    with tempfile.TemporaryDirectory(prefix="vitrine-bench-") as folder:
        path = Path(folder) / "vnc"
        command = [*driver.launcher[:-1], "--desktop", "--vnc-listen", str(path), "--",
                   "sh", "-c", "pkill vkcube; sleep 10; echo still; read -r _"]
        with started(command, driver.env, subprocess.DEVNULL) as launcher:
            if not launcher.stdout or launcher.stdout.readline() != "still\n":
                raise BenchError("the desktop did not start; try qemu/run --desktop")
            pids = [pid for pid in process_tree(launcher.pid) if process_name(pid).startswith("vitrine-")]
            if "vitrine-vnc" not in map(process_name, pids):
                raise BenchError("the host's processes cannot be found")
            with closing(Viewer(path, *ENCODINGS["jpeg"])) as viewer:
                await_stillness(viewer)
                used = cpu_seconds(pids)
                time.sleep(IDLE_SECONDS)
                idle = 100 * (cpu_seconds(pids) - used) / IDLE_SECONDS
                return {"%": idle, "ns": median(time_key(viewer) for _ in range(KEYS))}
