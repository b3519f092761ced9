"""Takes one sample of a case on one driver. A sample maps the keys of the case's rows to numbers."""

import re
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rig import (DEVICE_NAMES, TIMEOUT, VITRINE, BenchError, Driver, cpu_seconds, process_name, process_tree,
                 resident_bytes, settle, started)

Sample = dict[str, float]

FEW_FRAMES, MANY_FRAMES, TIMED_FRAMES = 20, 220, 800
VKCUBE = ("vkcube", "--present_mode", "1", "--c")  # mailbox, which has no limit on the rate
LARGE_FRAMES = 60
VKMARK_SCENES = ("clear", "cube", "vertex")
CROWD = 16


def check_device(driver: Driver, name: str) -> None:
    if not name.startswith(DEVICE_NAMES[driver.column]):
        raise BenchError(f"the device is '{name}', which is not {driver.column}'s")


class Client:
    """A running bench-client. client/bench.h describes its lines."""

    def __init__(self, driver: Driver, process: "subprocess.Popen[str]"):
        assert process.stdin and process.stdout
        self.driver = driver
        self.process = process
        self.input = process.stdin
        self.output = process.stdout
        self.results: Sample = {}

    def read_until_pause(self) -> bool:
        for line in self.output:
            kind, _, rest = line.strip().partition(" ")
            if kind == "pause":
                return True
            if kind == "device":
                check_device(self.driver, rest)
            elif kind == "result":
                self.results[rest.split()[0]] = float(rest.split()[1])
        return False

    def await_pause(self) -> None:
        if not self.read_until_pause():
            raise BenchError(f"bench-client ended early, with status {self.process.wait()}")

    def resume(self) -> None:
        print(file=self.input, flush=True)

    def finish(self) -> Sample:
        self.read_until_pause()
        if self.process.wait() != 0:
            raise BenchError(f"bench-client ended with status {self.process.returncode}")
        return self.results

    def vulkan_process(self) -> int:
        """Where the host's driver runs. Of the workers, the spare is the smaller."""
        if self.driver.column != VITRINE:
            return next(pid for pid in process_tree(self.process.pid) if process_name(pid) == "bench-client")
        workers = [pid for pid in process_tree(self.driver.server) if process_name(pid) == "vitrine-worker"]
        return max(workers, key=resident_bytes)


class Meter:
    def __init__(self, build: Path):
        self.program = str(build / "tests/bench/bench-client")

    @contextmanager
    def start(self, driver: Driver, *arguments: str) -> Iterator[Client]:
        command = ["timeout", "--foreground", str(TIMEOUT), *driver.launcher, self.program, *arguments]
        with started(command, driver.env) as process:
            yield Client(driver, process)

    def plain(self, driver: Driver, name: str) -> Sample:
        with self.start(driver, name) as client:
            return client.finish()

    def idle(self, driver: Driver) -> Sample:
        """Percent of a core, of the client and the host's processes. Of a guest, only the latter count."""
        sample = {}
        with self.start(driver, "idle") as client:
            client.await_pause()
            pids = [pid for pid in process_tree(client.process.pid) + process_tree(driver.server)
                    if process_name(pid).startswith(("vitrine-", "bench-client"))]
            for state in ("idle", "waiting"):
                used, start = cpu_seconds(pids), time.monotonic()
                client.resume()
                client.await_pause()
                sample[state] = 100 * (cpu_seconds(pids) - used) / (time.monotonic() - start)
            client.resume()
            client.finish()
        return sample

    def large_frames(self, driver: Driver) -> Sample:
        """`driver`'s launcher is a vitrine-host with a window. The worker's time is the GPU's work."""
        with self.start(driver, "large-frames", str(LARGE_FRAMES)) as client:
            client.await_pause()
            pids = {name: [pid for pid in process_tree(client.process.pid)
                           if process_name(pid) == f"vitrine-{name}"] for name in ("device", "display")}
            before = {name: cpu_seconds(some) for name, some in pids.items()}
            client.resume()
            client.await_pause()
            sample = {name: (cpu_seconds(some) - before[name]) * 1e9 / LARGE_FRAMES
                      for name, some in pids.items()}
            client.resume()
            sample |= client.finish()
        return sample | {f"{name}-ratio": sample[name] / sample["memcpy"] for name in pids}

    def memory(self, driver: Driver) -> Sample:
        with self.start(driver, "hold") as client:
            client.await_pause()
            size = resident_bytes(client.vulkan_process())
            client.resume()
            client.finish()
        return {"MiB": size / 2**20}

    def cost_of_one(self, driver: Driver, name: str, count: int) -> Sample:
        with self.start(driver, name, str(count)) as client:
            client.await_pause()
            settle(driver)
            pids = {*process_tree(client.process.pid), client.vulkan_process()}
            before = sum(map(resident_bytes, pids))
            client.resume()
            client.await_pause()
            growth = sum(map(resident_bytes, pids)) - before
            client.resume()
            return client.finish() | {"bytes": growth / count}

    def scaling(self, driver: Driver, name: str) -> Sample:
        few = self.cost_of_one(driver, name, 100_000)
        settle(driver)
        many = self.cost_of_one(driver, name, 1_000_000)
        return many | {f"{key} growth": many[key] / few[key] for key in many}

    def crowd(self, driver: Driver) -> Sample:
        with ExitStack() as stack:
            clients = [stack.enter_context(self.start(driver, "crowd")) for _ in range(CROWD)]
            for client in clients:
                client.await_pause()
            settle(driver)
            for client in clients:
                client.resume()
            rates = [client.finish()["fps"] for client in clients]
        return {"fps": sum(rates), "slowest": min(rates)}


def run_program(driver: Driver, command: Sequence[str], device_pattern: str) -> str:
    """Returns the output of a program that names its device there."""
    with started([*driver.launcher, *command], driver.env, subprocess.STDOUT) as process:
        try:
            output = process.communicate(timeout=TIMEOUT)[0]
        except subprocess.TimeoutExpired as error:
            raise BenchError(f"{command[0]} did not end within {TIMEOUT} s") from error
    device = re.search(device_pattern, output)
    if process.returncode != 0 or not device:
        raise BenchError(f"{command[0]} ended with status {process.returncode}: {output.strip()}")
    check_device(driver, device[1])
    return output


def run_vkcube(driver: Driver, command: Sequence[str]) -> str:
    return run_program(driver, command, r"Selected GPU \d+: (.*)")


def vkmark(driver: Driver) -> Sample:
    scenes = [f"--benchmark={scene}:duration=1" for scene in VKMARK_SCENES]
    output = run_program(driver, ["vkmark", "--winsys=xcb", "--size=800x600", *scenes], r"Device Name: +(.*)")
    return {scene: float(rate) for scene, rate in re.findall(r"\[(\w+)\].*FPS: (\d+)", output)}


def vkcube_rate(driver: Driver) -> Sample:
    """The difference between a short run and a long one leaves out starting and stopping."""
    seconds = []
    for frames in (FEW_FRAMES, FEW_FRAMES + TIMED_FRAMES):
        settle(driver)
        start = time.monotonic()
        run_vkcube(driver, [*VKCUBE, str(frames)])
        seconds.append(time.monotonic() - start)
    return {"fps": TIMED_FRAMES / (seconds[1] - seconds[0])}


def frame_traffic(driver: Driver) -> Sample:
    """The ICD's own counts for one steady frame of vkcube. A guest needs an X server of its own."""
    own_server = "read -r n < <(Xvfb -displayfd 1 -noreset -extension GLX 2>/dev/null); export DISPLAY=:$n; "
    runs = " && ".join(f"VITRINE_DEBUG=stats {' '.join(VKCUBE)} {n}" for n in (FEW_FRAMES, MANY_FRAMES))
    output = run_vkcube(driver, ["bash", "-c", runs if driver.server else own_server + runs])
    lines = re.findall(r"vitrine: stats: (.*)", output)
    if len(lines) != 2:
        raise BenchError(f"vkcube did not print the ICD's counts twice: {output.strip()}")
    few, many = ({name: int(count) for name, count in re.findall(r"(\w+)=(\d+)", line)} for line in lines)
    return {name: (many[name] - few[name]) / (MANY_FRAMES - FEW_FRAMES) for name in few}
