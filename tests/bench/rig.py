"""The servers that the benchmark runs against, and the drivers that a client can be pointed at."""

import glob
import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
TIMEOUT = 90  # seconds for any one program

NATIVE, VITRINE, VENUS = "native", "Vitrine", "Venus"
DEVICE_NAMES = {NATIVE: ("llvmpipe", "AMD Radeon"), VITRINE: ("Vitrine",), VENUS: ("Virtio-GPU Venus",)}
# Otherwise what an earlier run compiled would favour a later one.
NO_SHADER_CACHE = {"MESA_SHADER_CACHE_DISABLE": "true", "__GL_SHADER_DISK_CACHE": "0"}


class BenchError(Exception):
    """Why a measurement could not be taken."""


@dataclass(frozen=True)
class Driver:
    """One way to run a client. Venus has two, which `setting` tells apart."""

    column: str
    env: Mapping[str, str] = field(compare=False)
    server: int | None = None  # a process id
    setting: str = ""
    launcher: tuple[str, ...] = ()
    device: str = ""  # its name, if that is not among DEVICE_NAMES
    log: int | None = None  # a descriptor in place of the client's standard error


@dataclass(frozen=True)
class Gpu:
    """The host's driver, for the native programs and for vitrine-host alike."""

    name: str = "lvp"  # of its manifest
    layers: tuple[str, ...] = ()  # from the program's side on
    env: tuple[tuple[str, str], ...] = ()
    device: str = ""  # in place of the manifest: the name of a GPU that the caller's environment leads to
    host_options: tuple[str, ...] = ()

    def loader_env(self) -> dict[str, str]:
        if self.device:
            return os.environ | NO_SHADER_CACHE | {"VT_TEST_DEVICE": self.device}
        return loader_env(manifest(self.name))


@cache
def manifest(name: str) -> str:
    found = glob.glob(f"/usr/share/vulkan/icd.d/{name}_icd.*64.json")
    found += glob.glob(f"/usr/share/vulkan/icd.d/{name}_icd.json")
    if not found:
        raise BenchError(f"there is no {name} driver; install mesa-vulkan-drivers")
    return found[0]


def needs_shim() -> bool:
    return not os.access("/dev/udmabuf", os.R_OK | os.W_OK)


def loader_env(driver: str) -> dict[str, str]:
    """This process's environment with nothing that steers Vulkan, but for the choice of one driver."""
    steering = ("VK_", "VN_", "VITRINE_", "MESA_", "LP_", "DRI_PRIME", "WAYLAND_DISPLAY")
    env = {name: value for name, value in os.environ.items() if not name.startswith(steering)}
    return env | NO_SHADER_CACHE | {"VK_DRIVER_FILES": driver, "VK_ICD_FILENAMES": driver}


def process_name(pid: int) -> str:
    with suppress(OSError):
        return Path(f"/proc/{pid}/comm").read_text(encoding="utf-8").strip()
    return ""


def process_tree(root: int | None) -> list[int]:
    children: dict[int, list[int]] = {}
    for path in glob.glob("/proc/[0-9]*/stat"):
        with suppress(OSError):
            stat = Path(path).read_bytes()
            children.setdefault(int(stat.rsplit(b")", 1)[1].split()[1]), []).append(int(stat.split()[0]))
    tree = [] if root is None else [root]
    for pid in tree:
        tree += children.get(pid, [])
    return tree


def cpu_seconds(pids: Sequence[int]) -> float:
    total = 0.0
    for pid in pids:
        with suppress(OSError):
            # The clock that clock_getcpuclockid() gives, which Python does not wrap.
            total += time.clock_gettime(~pid << 3 | 2)
    return total


def resident_bytes(pid: int) -> int:
    with suppress(OSError):
        return int(Path(f"/proc/{pid}/statm").read_bytes().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return 0


def proportional_bytes(pid: int) -> int:
    """Its resident memory, with each shared page divided among its users."""
    with suppress(OSError):
        rollup = Path(f"/proc/{pid}/smaps_rollup").read_text(encoding="utf-8")
        return 1024 * int(rollup.partition("Pss:")[2].split()[0])
    return 0


def wait_until(condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        if time.monotonic() > deadline:
            raise BenchError(f"timed out waiting for {what}")
        time.sleep(0.01)


def settle(driver: Driver) -> None:
    """Waits until the server has cleared up after a client, so that the next run does not pay for that."""
    def is_quiet() -> bool:
        pids = process_tree(driver.server)
        before = cpu_seconds(pids)
        time.sleep(0.03)
        return abs(cpu_seconds(pids) - before) < 0.001

    if driver.server:
        wait_until(is_quiet, f"{driver.column}'s server to go idle")


def stop(process: "subprocess.Popen[str]") -> None:
    """Ends its process group. One that a hung GPU keeps in the kernel is given up."""
    for number in (signal.SIGTERM, signal.SIGKILL):
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, number)
            process.wait(10)


@contextmanager
def stopped_after(seconds: float, process: "subprocess.Popen[str]") -> Iterator[None]:
    timer = threading.Timer(seconds, stop, [process])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextmanager
def started(command: Sequence[str], env: Mapping[str, str], errors: int | None = None,
            output: int = subprocess.PIPE) -> Iterator["subprocess.Popen[str]"]:
    """Runs a program in a process group of its own, which ends with the block."""
    try:
        process = subprocess.Popen(command, env=env, stdin=subprocess.PIPE, stdout=output,
                                   stderr=errors, text=True, start_new_session=True)
    except OSError as error:
        raise BenchError(f"cannot run {command[0]}: {error.strerror}") from error
    try:
        yield process
    finally:
        stop(process)
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(BrokenPipeError):
                pipe.close()


class Rig:
    """An X server, vitrine-host and Venus's servers, each started when it is first needed."""

    def __init__(self, stack: ExitStack, build: Path, with_venus: bool, launcher: tuple[str, ...] = (),
                 gpu: Gpu = Gpu(), log: int | None = None):
        self.stack = stack
        self.build = build
        self.with_venus = with_venus
        self.launcher = launcher
        self.gpu = gpu
        self.log = log
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="vitrine-bench-")))

    @cached_property
    def on_one_core(self) -> "Rig":
        """Servers of its own, since lavapipe counts the cores once."""
        core = str(min(os.sched_getaffinity(0)))
        return Rig(self.stack, self.build, self.with_venus, ("taskset", "--cpu-list", core))

    @cached_property
    def on_idle_driver(self) -> "Rig":
        env = {"VK_LAYER_PATH": str(self.build / "tests/bench")}
        return self.under_layers(("VK_LAYER_VITRINE_idle",), env)

    @cached_property
    def on_slow_driver(self) -> "Rig":
        env = {"VK_LAYER_PATH": str(self.build / "tests/bench")}
        return self.under_layers(("VK_LAYER_VITRINE_slow",), env)

    @cached_property
    def on_slow_queues(self) -> "Rig":
        """lavapipe has one queue, and this profile of the tests' layer has a family of four."""
        env = {"VK_LAYER_PATH": f"{self.build}/tests/bench:{self.build}/tests/render/layer",
               "VT_TEST_GPU": "amdvlk"}
        return self.under_layers(("VK_LAYER_VITRINE_slow", "VK_LAYER_VITRINE_discrete"), env)

    def under_layers(self, layers: tuple[str, ...], env: Mapping[str, str]) -> "Rig":
        gpu = replace(self.gpu, layers=layers, env=tuple(env.items()))
        return Rig(self.stack, self.build, False, gpu=gpu, log=self.log)

    @cached_property
    def on_radv(self) -> "Rig":
        """As Navi 21, under Mesa's DRM shim and the stand-ins of tests/hardware."""
        shims = glob.glob("/usr/lib/*/libamdgpu_noop_drm_shim.so")
        if not shims:
            raise BenchError("there is no DRM shim; install mesa-drm-shim")
        folder = self.build / "tests/hardware"
        env = {"LD_PRELOAD": f"{folder}/libkernel.so {shims[0]}", "VK_LAYER_PATH": str(folder),
               "AMDGPU_GPU_ID": "navi21", "VT_TEST_UDMABUF": "65536,1024"}
        gpu = Gpu("radeon", ("VK_LAYER_VITRINE_stand_in",), tuple(env.items()))
        return Rig(self.stack, self.build, False, self.launcher, gpu)

    @cached_property
    def wayland(self) -> dict[str, str]:
        socket = self.folder / "wayland"
        env = {"XDG_RUNTIME_DIR": str(self.folder), "WAYLAND_DISPLAY": str(socket)}
        command = ["weston", "--backend=headless-backend.so", "--use-pixman", "--no-config", "--idle-time=0",
                   "--socket=wayland"]
        self.stack.enter_context(started(command, os.environ | env, subprocess.DEVNULL))
        wait_until(socket.exists, "Weston to listen")
        return env

    @cached_property
    def display(self) -> dict[str, str]:
        """A real GPU need not be able to present on Xvfb, so it keeps the caller's DISPLAY, if any."""
        return {} if self.gpu.device else self.start_xvfb("1920x1080")

    def start_xvfb(self, size: str) -> dict[str, str]:
        command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", f"{size}x24"]
        server = self.stack.enter_context(started([*self.launcher, *command], os.environ, subprocess.DEVNULL))
        number = server.stdout.readline().strip() if server.stdout else ""
        if not number:
            raise BenchError("Xvfb did not start")
        return {"DISPLAY": f":{number}"}

    def serve(self, command: Sequence[str], socket: Path, env: Mapping[str, str],
              errors: int | None = None) -> int:
        env = self.gpu.loader_env() | self.display | dict(env)
        errors = errors if self.log is None else self.log
        server = self.stack.enter_context(started([*self.launcher, *command, str(socket)], env, errors))
        wait_until(lambda: socket.exists() or server.poll() is not None, f"{command[0]} to listen")
        if server.poll() is not None:
            raise BenchError(f"{command[0]} ended with status {server.returncode}")
        return server.pid

    @cached_property
    def native(self) -> Driver:
        env = self.gpu.loader_env() | self.display | dict(self.gpu.env)
        env |= {"VT_TEST_NATIVE": "1", "VK_INSTANCE_LAYERS": ":".join(self.gpu.layers)}
        return Driver(NATIVE, env, launcher=self.launcher, device=self.gpu.device, log=self.log)

    @cached_property
    def vitrine(self) -> Driver:
        socket = self.folder / "vitrine"
        layers = [f"--layers={','.join(self.gpu.layers)}"] if self.gpu.layers else []
        command = [str(self.build / "host/vitrine-host"), *self.gpu.host_options, *layers, "--local"]
        server = self.serve(command, socket, dict(self.gpu.env), subprocess.DEVNULL if layers else None)
        env = loader_env(str(self.build / "guest/vitrine_icd.json")) | self.display
        env["VITRINE_SOCKET"] = str(socket)
        return Driver(VITRINE, env, server, launcher=self.launcher, log=self.log)

    @cached_property
    def in_large_window(self) -> Driver:
        env = {**self.on_private_host.env, **self.start_xvfb("3840x2160")}
        return Driver(VITRINE, env, launcher=(*self.on_private_host.launcher, "--window=3840x2160", "--"))

    @cached_property
    def on_private_host(self) -> Driver:
        """With no desktop. The case adds the host's options."""
        env = {name: value for name, value in loader_env(manifest("lvp")).items() if name != "DISPLAY"}
        return Driver(VITRINE, env, launcher=(str(self.build / "host/vitrine-host"),))

    @cached_property
    def in_one_session(self) -> Driver:
        """Each client starts a host, so that the two have the one session that a native program has."""
        return Driver(VITRINE, {**self.on_private_host.env, **self.display},
                      launcher=(*self.on_private_host.launcher, "--"))

    @cached_property
    def in_guest(self) -> Driver:
        """Each client boots a guest of its own."""
        launcher = (str(SOURCE / "qemu/run"), "--prebuilt", str(self.build), "--")
        return Driver(VITRINE, loader_env(manifest("lvp")) | self.display, launcher=launcher)

    @cached_property
    def venus(self) -> list[Driver]:
        """With fence feedback and without. Where there is no /dev/udmabuf, mapping memory needs the shim."""
        if not self.with_venus:
            return []
        socket = self.folder / "venus"
        preload = {"LD_PRELOAD": str(self.build / "tests/bench/libudmabuf_shim.so")} if needs_shim() else {}
        command = ["virgl_test_server", "--venus", "--no-virgl", "--multi-clients", "--socket-path"]
        # It complains of each client that leaves objects to the device's end.
        server = self.serve(command, socket, preload, subprocess.DEVNULL)
        env = loader_env(manifest("virtio")) | self.display | {
            "VT_TEST_NATIVE": "1",
            "VN_DEBUG": "vtest",
            "MESA_VK_WSI_DEBUG": "sw",
            "VTEST_SOCKET_NAME": str(socket),
        }
        return [Driver(VENUS, env | {"VN_PERF": "no_fence_feedback"}, server, "", self.launcher),
                Driver(VENUS, env, server, "f", self.launcher)]
