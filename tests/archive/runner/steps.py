"""Runs steps and their programs, so that one which fails, crashes or hangs costs only itself."""

import os
import signal
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from journal import FAILED, Journal
from rig import SOURCE, BenchError, Gpu, Rig, started


class TimeUp(Exception):
    """The whole run has had its time, which is no fault of the step."""


@dataclass(frozen=True)
class Ending:
    output: str
    fault: str  # how the program ended, unless that was with status 0


def describe_status(status: int) -> str:
    if status < 0:
        return f"crashed: {signal.strsignal(-status)}"
    return f"ended with status {status}" if status else ""


class Steps:
    def __init__(self, journal: Journal, folder: Path, time_limit: float, patience: float):
        self.journal = journal
        self.folder = folder
        self.deadline = time.monotonic() + time_limit
        self.patience = patience
        self.gpu = Gpu()
        self.log = os.open(folder / "log", os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o600)
        self.servers = ExitStack()
        self.current_rig: Rig | None = None

    def time_left(self) -> float:
        return self.deadline - time.monotonic()

    def rig(self) -> Rig:
        if not self.current_rig:
            self.current_rig = Rig(self.servers, SOURCE, False, gpu=self.gpu, log=self.log)
        return self.current_rig

    def stop_servers(self) -> None:
        self.current_rig = None
        self.servers.close()

    def execute(self, command: Sequence[str], env: Mapping[str, str]) -> Ending:
        """A program counts as hung once it has printed nothing for a while."""
        with tempfile.TemporaryFile(dir=self.folder) as file:
            with started(command, env, file.fileno(), file.fileno()) as process:
                size, heard, fault = 0, time.monotonic(), ""
                while not fault and process.poll() is None:
                    time.sleep(0.02)
                    if os.fstat(file.fileno()).st_size != size:
                        size, heard = os.fstat(file.fileno()).st_size, time.monotonic()
                    if time.monotonic() > heard + self.patience:
                        fault = f"hung: it was stopped after {self.patience:g} s of silence"
                    elif self.time_left() <= 0:
                        raise TimeUp
            file.seek(0)
            return Ending(file.read().decode(errors="replace"), fault or describe_status(process.returncode))

    def renew_patience(self) -> None:
        signal.setitimer(signal.ITIMER_REAL, max(min(self.patience, self.time_left()), 0.001))

    @contextmanager
    def impatient(self) -> Iterator[None]:
        """Raises BenchError within the block, once renew_patience() has not been called for a while."""
        def expire(*_: object) -> None:
            if self.time_left() <= 0:
                raise TimeUp
            raise BenchError(f"hung: it was stopped after {self.patience:g} s")

        signal.signal(signal.SIGALRM, expire)
        self.renew_patience()
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)

    def run(self, name: str, step: Callable[[], str]) -> None:
        """`step` returns its result. After a failure, the next step gets a new vitrine-host."""
        if self.time_left() <= 0:
            self.journal.cut_short(name)
            return
        self.journal.begin(name)
        log_start = os.fstat(self.log).st_size
        result = FAILED
        try:
            result = step()
        except TimeUp:
            result = "stopped"
            self.journal.cut_short(name)
        except BenchError as error:
            self.journal.add_failure(name, str(error))
        except Exception:
            self.journal.add_failure(name, traceback.format_exc())
        if result.startswith(FAILED):
            self.stop_servers()
            log = os.pread(self.log, os.fstat(self.log).st_size - log_start, log_start)
            if log:
                self.journal.add_failure(f"{name}: the log", log.decode(errors="replace"))
        self.journal.end(result)
