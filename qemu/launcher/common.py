"""What every part of the launcher shares: paths, progress and failure."""

import sys
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]

# vitrine-host's, in the scratch folder.
GPU_SOCKET = "gpu"
INPUT_SOCKET = "input"


class Failure(Exception):
    """The launcher cannot go on. The text is one line with the cause and the next step."""


def say(text: str) -> None:
    print(f"qemu/run: {text}", file=sys.stderr, flush=True)
