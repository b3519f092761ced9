"""Starts the launcher's child processes so that none outlives it, however it ends."""

import ctypes
import os
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from common import Failure

PR_SET_PDEATHSIG = 1
GRACE_SECONDS = 5
ENDING_SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]

Child = subprocess.Popen[bytes]


def end_with_parent() -> None:
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)


def stop(process: Child) -> None:
    process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(GRACE_SECONDS)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@contextmanager
def child(command: Sequence[str | Path], output: int | IO[bytes], env: dict[str, str] | None = None,
          fds: Sequence[int] = ()) -> Iterator[Child]:
    """A session of its own keeps Ctrl-C from the child, so that the launcher stops its children in order."""
    try:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=env,
                                   pass_fds=fds, start_new_session=True, preexec_fn=end_with_parent)
    except OSError as error:
        raise Failure(f"cannot run {command[0]}: {error.strerror}; run qemu/run without --prebuilt") from None
    try:
        yield process
    finally:
        stop(process)


def exit_on_signals() -> None:
    """The first signal unwinds the launcher; later ones must not cut that short."""
    def leave(number: int, frame: object) -> None:
        for ending in ENDING_SIGNALS:
            signal.signal(ending, signal.SIG_IGN)
        raise SystemExit(128 + number)

    for ending in ENDING_SIGNALS:
        signal.signal(ending, leave)
