"""Takes one sample of a real program on one driver."""

import os
import re
import shutil
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from measure import Meter, Sample, check_device
from rig import SOURCE, TIMEOUT, BenchError, Driver, Rig, cpu_seconds, process_tree, settle, started

FEW_FRAMES, MANY_FRAMES, TIMED_FRAMES = 100, 400, 800
VKCUBE = ("vkcube", "--present_mode", "0", "--c")  # immediate, in which every frame is shown
VKMARK_SCENES = ("clear", "cube", "vertex", "desktop")
ZINK_SCENES = ("build", "ideas", "desktop")
GLMARK2 = ("glmark2", "--size=400x300")
ZINK_DEVICE = r"zink (?:Vulkan [\d.]+)?\((.*)"
ZINK = {"MESA_LOADER_DRIVER_OVERRIDE": "zink", "LIBGL_ALWAYS_SOFTWARE": "1", "LIBGL_KOPPER_DRI2": "1",
        "vblank_mode": "0"}
GTK = {"GSK_RENDERER": "vulkan", "GDK_DISABLE": "gl", "GTK_A11Y": "none", "GSETTINGS_BACKEND": "memory",
       "DBUS_SESSION_BUS_ADDRESS": "disabled:"}
RETROARCH = 'video_driver = "vulkan"\nvideo_vsync = "false"\naudio_driver = "null"\nmenu_driver = "rgui"\n' \
            'config_save_on_exit = "false"\nmenu_throttle_framerate = "false"\n'
DXVK = Path("/usr/lib/dxvk/wine64")
# With lavapipe, wined3d never resets its descriptor pool, and dies natively too after some 60,000 draws.
DXVK_DRAWS, WINED3D_DRAWS, MANY_DRAWS = 200, 20, 5000
BUSY_LOOPS = 2
WATCH_SECONDS = 1.5


def with_env(driver: Driver, env: Mapping[str, str]) -> Driver:
    return replace(driver, env={**driver.env, **env})


def run_program(driver: Driver, command: Sequence[str], device_pattern: str = "") -> str:
    """Returns its output, in which the pattern finds the name of its device."""
    with started([*driver.launcher, *command], driver.env, subprocess.STDOUT) as process:
        try:
            output = process.communicate(timeout=TIMEOUT)[0]
        except subprocess.TimeoutExpired as error:
            raise BenchError(f"{command[0]} did not end within {TIMEOUT} s") from error
    device = re.search(device_pattern, output)
    if process.returncode != 0 or not device:
        raise BenchError(f"{command[0]} ended with status {process.returncode}: {output.strip()}")
    if device_pattern:
        check_device(driver, device[1])
    return output


def scene_rates(output: str) -> Sample:
    return {scene: float(rate) for scene, rate in re.findall(r"\[(\w+)\].*FPS: (\d+)", output)}


@contextmanager
def arrivals(meter: Meter, driver: Driver) -> Iterator[Sample]:
    """After the block, the sample has the frames that reached the X server within it."""
    sample: Sample = {}
    with meter.start(driver, "arrivals") as counter:
        counter.await_pause()
        yield sample
        counter.resume()
        sample |= counter.finish()


def run_vkmark(driver: Driver, scenes: Sequence[str], *options: str) -> Sample:
    benchmarks = [f"--benchmark={scene}:duration=1" for scene in scenes]
    command = ["vkmark", "--size=800x600", *options, *benchmarks]
    return scene_rates(run_program(driver, command, r"Device Name: +(.*)"))


def vkmark(meter: Meter, driver: Driver) -> Sample:
    with arrivals(meter, driver) as arrived:
        rates = run_vkmark(driver, VKMARK_SCENES, "--winsys=xcb", "--present-mode=immediate")
    return rates | {"%": 100 * arrived["frames"] / sum(rates.values())}


def vkmark_on_wayland(driver: Driver) -> Sample:
    return run_vkmark(driver, ["cube"], "--winsys=wayland", "--present-mode=mailbox")


def headless_vkmark(driver: Driver, scenes: Sequence[str]) -> Sample:
    return run_vkmark(driver, scenes, "--winsys=headless")


def empty_frame(driver: Driver) -> Sample:
    return {"ns": 1e9 / headless_vkmark(driver, ["cube"])["cube"]}


def zink_off_screen(driver: Driver, env: Mapping[str, str] = ZINK) -> Sample:
    """Each run of a scene compiles its shaders, so this takes a long run's frames less a short one's."""
    benchmarks = [f"--benchmark={scene}:duration={seconds}" for scene in ZINK_SCENES for seconds in (1, 3)]
    command = [*GLMARK2, "--off-screen", "--frame-end=flush", *benchmarks]
    output = run_program(with_env(driver, env), command, ZINK_DEVICE)
    rates = {scene: re.findall(rf"\[{scene}\].*FPS: (\d+)", output) for scene in ZINK_SCENES}
    return {scene: (3 * int(long) - int(short)) / 2 for scene, (short, long) in rates.items()}


def zink_on_radv(driver: Driver) -> Sample:
    """With descriptor sets on both sides, since Vitrine has no descriptor buffers there."""
    env = ZINK | {"LIBGL_ALWAYS_SOFTWARE": "0", "ZINK_DESCRIPTORS": "lazy"}
    return zink_off_screen(driver, env)


def run_zink(driver: Driver, scenes: Sequence[str]) -> str:
    return run_program(with_env(driver, ZINK), [*GLMARK2, *(f"--benchmark={scene}" for scene in scenes)],
                       ZINK_DEVICE)


def await_device(driver: Driver, program: "subprocess.Popen[str]", pattern: str) -> None:
    for line in program.stdout or ():
        device = re.search(pattern, line)
        if device:
            return check_device(driver, device[1])
    raise BenchError("the program has not named its device")


def await_frames(meter: Meter, driver: Driver, program: "subprocess.Popen[str]") -> None:
    """Until they have flowed twice, by when its shaders are compiled."""
    deadline = time.monotonic() + TIMEOUT
    for _ in range(2):
        arrived: Sample = {}
        while arrived.get("frames", 0) < 5:
            if program.poll() is not None or time.monotonic() > deadline:
                raise BenchError("the program shows no frames")
            with arrivals(meter, driver) as arrived:
                time.sleep(0.2)


def watch(meter: Meter, driver: Driver, command: Sequence[str], device_pattern: str = "",
          loops: int = 0) -> Sample:
    """The frames that arrive from a steady program, and the CPU time of it and its driver's server."""
    with ExitStack() as stack:
        program = stack.enter_context(started([*driver.launcher, *command], driver.env, subprocess.DEVNULL))
        counter = replace(driver, launcher=())
        await_frames(meter, counter, program)
        if device_pattern:
            await_device(driver, program, device_pattern)
        for _ in range(loops):
            stack.enter_context(started(["sh", "-c", "while :; do :; done"], os.environ))
        pids = process_tree(program.pid) + process_tree(driver.server)
        with arrivals(meter, counter) as arrived:
            used, start = cpu_seconds(pids), time.monotonic()
            time.sleep(WATCH_SECONDS)
            used, seconds = cpu_seconds(pids) - used, time.monotonic() - start
    return {"fps": arrived["frames"] / seconds, "%": 100 * used / seconds,
            "ns": 1e9 * used / arrived["frames"]}


def zink(meter: Meter, driver: Driver, scene: str, loops: int = 0) -> Sample:
    """glmark2's own rate would include compiling the scene's shaders, which takes half a second."""
    command = [*GLMARK2, f"--benchmark={scene}:duration={TIMEOUT}"]
    return watch(meter, with_env(driver, ZINK), command, ZINK_DEVICE, loops)


def gtk(meter: Meter, driver: Driver) -> Sample:
    return watch(meter, with_env(driver, GTK), ["gtk4-demo", "--run=frames"])


def llama(rig: Rig, driver: Driver) -> Sample:
    """llama.cpp takes a software device only by its index."""
    model = rig.folder / "tiny.gguf"
    if not model.exists():
        run_program(rig.native, [str(SOURCE / "tests/ship/tiny_model.py"), str(model)])
    command = ["llama-bench", "--model", str(model), "--n-gpu-layers", "99", "--n-prompt", "0",
               "--n-gen", "64", "--repetitions", "3", "--output", "json"]
    output = run_program(with_env(driver, {"GGML_VK_VISIBLE_DEVICES": "0"}), command, r'"gpu_info": "(.*)"')
    return {"tokens/s": float(output.partition('"avg_ts": ')[2].partition(",")[0])}


def vkcube_rate(driver: Driver) -> Sample:
    """The difference between a short run and a long one leaves out starting and stopping."""
    seconds = []
    for frames in (FEW_FRAMES, FEW_FRAMES + TIMED_FRAMES):
        settle(driver)
        start = time.monotonic()
        run_program(driver, [*VKCUBE, str(frames)], r"Selected GPU \d+: (.*)")
        seconds.append(time.monotonic() - start)
    return {"fps": TIMED_FRAMES / (seconds[1] - seconds[0])}


def traffic(driver: Driver, run: Callable[[Driver, int], str]) -> Sample:
    """The ICD's own counts for one steady step: those of a long run, less those of a short one."""
    steps = MANY_FRAMES - FEW_FRAMES
    totals = []
    for count in (FEW_FRAMES, MANY_FRAMES):
        output = run(with_env(driver, {"VITRINE_DEBUG": "stats"}), count)
        totals.append(read_counts(output))
    return {name: max(totals[1][name] - totals[0][name], 0) / steps for name in totals[0]}


def read_counts(output: str) -> Counter[str]:
    """Of all a program's instances together."""
    counts: Counter[str] = Counter()
    for line in re.findall(r"vitrine: stats: (.*)", output):
        counts.update({name: int(count) for name, count in re.findall(r"(\w+)=(\d+)", line)})
    if not counts:
        raise BenchError(f"the ICD has printed no counts: {output.strip()}")
    return counts


def vkcube_traffic(driver: Driver) -> Sample:
    """In mailbox mode. A guest needs an X server of its own, and is booted once for both runs."""
    own_server = "read -r n < <(Xvfb -displayfd 1 -noreset -extension GLX 2>/dev/null); export DISPLAY=:$n; "
    cube = "VITRINE_DEBUG=stats vkcube --present_mode 1 --c"
    runs = f"{cube} 20 2>&1 && echo again && {cube} 220 2>&1"
    output = run_program(driver, ["bash", "-c", runs if driver.server else own_server + runs])
    few, many = map(read_counts, output.split("again"))
    return {name: (many[name] - few[name]) / 200 for name in few}


def zink_traffic(driver: Driver) -> Sample:
    def trips(scene: str) -> float:
        return traffic(driver, lambda same, n: run_zink(same, [f"{scene}:nframes={n}"]))["round_trips"]
    return {scene: trips(scene) for scene in ("build", "ideas")}


def retroarch_traffic(rig: Rig, driver: Driver) -> Sample:
    settings = rig.folder / "retroarch.cfg"
    settings.write_text(RETROARCH, encoding="utf-8")
    command = ["retroarch", f"--config={settings}", "--menu"]
    return traffic(with_env(driver, {"HOME": str(rig.folder)}),
                   lambda same, n: run_program(same, [*command, f"--max-frames={n}"]))


class Wine:
    """A prefix that is kept in the build folder, and programs/direct3d.c with DXVK beside it and without."""

    def __init__(self, rig: Rig):
        self.folder = rig.build / "tests/bench/wine"
        self.env = {"WINEPREFIX": str(self.folder / "prefix"), "WINEDEBUG": "-all", "DXVK_LOG_LEVEL": "none",
                    "DXVK_STATE_CACHE": "disable", "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe="}
        driver = with_env(rig.native, self.env)
        (self.folder / "dxvk").mkdir(parents=True, exist_ok=True)
        run_program(driver, ["x86_64-w64-mingw32-gcc", "-O2", "-o", str(self.folder / "direct3d.exe"),
                             str(SOURCE / "tests/bench/programs/direct3d.c"), "-ld3d11", "-ld3dcompiler"])
        shutil.copy(self.folder / "direct3d.exe", self.folder / "dxvk")
        for library in ("d3d11", "dxgi"):
            shutil.copy(DXVK / f"{library}.dll.so", self.folder / f"dxvk/{library}.dll")
        if not (self.folder / "prefix").exists():
            # Xvfb's mode has a rate of 0, by which DXVK divides.
            key = r"HKCU\Software\Wine\X11 Driver"
            self.run(driver, "reg", "add", key, "/v", "UseXRandR", "/d", "N", "/f")

    def run(self, driver: Driver, *command: str) -> str:
        """Wine's server would keep the output open, and the driver of its first program."""
        script = 'wine "$@"; status=$?; wineserver --kill --wait; exit $status'
        pattern = r"adapter: (.*)" if command[0].endswith(".exe") else ""
        return run_program(driver, ["sh", "-c", script, "sh", *command], pattern)

    def run_dxvk(self, driver: Driver, frames: int, draws: int = DXVK_DRAWS, *options: str) -> str:
        env = self.env | {"WINEDLLOVERRIDES": f"d3d11,dxgi=n;{self.env['WINEDLLOVERRIDES']}"}
        program = self.folder / "dxvk/direct3d.exe"
        return self.run(with_env(driver, env), str(program), str(draws), str(frames), *options)

    def run_wined3d(self, driver: Driver, frames: int) -> str:
        env = self.env | {"WINE_D3D_CONFIG": "renderer=vulkan"}
        program = self.folder / "direct3d.exe"
        return self.run(with_env(driver, env), str(program), str(WINED3D_DRAWS), str(frames))

    def dxvk(self, driver: Driver, draws: int = DXVK_DRAWS, *options: str) -> Sample:
        output = self.run_dxvk(driver, MANY_FRAMES, draws, *options)
        return {"fps": float(output.partition("FPS: ")[2].split()[0])}

    def traffic(self, driver: Driver) -> Sample:
        return {"dxvk": traffic(driver, self.run_dxvk)["round_trips"],
                "wined3d": traffic(driver, self.run_wined3d)["round_trips"]}
