"""Takes one sample of bench-client on one driver. A sample maps the keys of the case's rows to numbers."""

import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from rig import (DEVICE_NAMES, NATIVE, TIMEOUT, VITRINE, BenchError, Driver, cpu_seconds, process_name,
                 process_tree, proportional_bytes, resident_bytes, settle, started, stopped_after,
                 wait_until)
from targets import ratio

Sample = dict[str, float]

LARGE_FRAMES = 60
CROWD = 16


def workers_of(driver: Driver) -> list[int]:
    return [pid for pid in process_tree(driver.server) if process_name(pid) == "vitrine-worker"]


def check_device(driver: Driver, name: str) -> None:
    if not name.startswith(driver.device or DEVICE_NAMES[driver.column]):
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
        return max(workers_of(self.driver), key=resident_bytes)


class Meter:
    def __init__(self, build: Path):
        self.program = str(build / "tests/bench/bench-client")

    @contextmanager
    def start(self, driver: Driver, *arguments: str) -> Iterator[Client]:
        command = [*driver.launcher, self.program, *arguments]
        with started(command, driver.env, driver.log) as process, stopped_after(TIMEOUT, process):
            yield Client(driver, process)

    def plain(self, driver: Driver, name: str) -> Sample:
        with self.start(driver, name) as client:
            return client.finish()

    def forwarding(self, driver: Driver, name: str) -> Sample:
        """In the native column, a memcpy stands for the driver that does nothing."""
        return self.plain(driver, f"copy-{name}" if driver.column == NATIVE else name)

    def reply_after_idleness(self, driver: Driver) -> Sample:
        """In the native column, a bare futex stands for the way to the host and back."""
        return self.plain(driver, "futex-idle" if driver.column == NATIVE else "reply-idle")

    def cpu_time(self, driver: Driver, name: str) -> Sample:
        """Of the client and its driver's server, between two pauses."""
        with self.start(driver, name) as client:
            client.await_pause()
            settle(driver)
            pids = process_tree(client.process.pid) + process_tree(driver.server)
            before = cpu_seconds(pids)
            client.resume()
            client.await_pause()
            return {"ns": 1e9 * (cpu_seconds(pids) - before)}

    def warm_start(self, driver: Driver) -> Sample:
        if driver.column == VITRINE:
            wait_until(lambda: len(workers_of(driver)) == 1, "a spare worker")
            settle(driver)
        return self.plain(driver, "start")

    def cold_start(self, driver: Driver) -> Sample:
        """Another client has just taken the spare. On every driver, it also keeps the libraries in memory."""
        with self.start(driver, "take-spare") as other:
            other.await_pause()
            if driver.column == VITRINE and len(workers_of(driver)) != 1:
                raise BenchError("a new spare worker has come too early")
            return self.plain(driver, "start")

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
        return sample | {"copies": (sample["device"] + sample["display"]) / sample["memcpy"]}

    def memory(self, driver: Driver) -> Sample:
        """With one client, and then what a second adds. The host's processes include its spare worker."""
        totals = []
        with ExitStack() as stack:
            clients: list[Client] = []
            for count in (1, 2):
                clients.append(stack.enter_context(self.start(driver, "hold")))
                clients[-1].await_pause()
                if driver.server:
                    wait_until(lambda: len(workers_of(driver)) > count, "a spare worker")
                    settle(driver)
                pids = [pid for client in clients for pid in process_tree(client.process.pid)
                        if process_name(pid) == "bench-client"] + process_tree(driver.server)
                totals.append(sum(map(proportional_bytes, pids)) / 2**20)
            alone = resident_bytes(clients[0].vulkan_process()) / 2**20
        return {"MiB": totals[0], "more": totals[1] - totals[0], "alone": alone}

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
        return many | {f"{key} growth": ratio(many[key], few[key]) for key in many}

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
