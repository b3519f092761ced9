"""A VNC viewer that reads each update to its end, and decodes nothing."""

import socket
import struct
from pathlib import Path

from rig import TIMEOUT, BenchError

RAW, TIGHT, DESKTOP_SIZE = 0, 7, -223
JPEG_QUALITY_8 = -24  # TigerVNC's default
TIGHT_JPEG = 9
TIGHT_MIN_COMPRESSED = 12


class Viewer:
    def __init__(self, path: Path, *encodings: int):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(TIMEOUT)
        self.socket.connect(str(path))
        self.stream = self.socket.makefile("rb", 1 << 18)
        self.socket.sendall(self.read(12) + b"\1\1")  # no security, and shared
        self.width, self.height, name_size = self.unpack("6xHH16xI")
        self.read(name_size)
        count = len(encodings) + 1
        self.socket.sendall(struct.pack(f">BxH{count}i", 2, count, *encodings, DESKTOP_SIZE))

    def close(self) -> None:
        self.stream.close()
        self.socket.close()

    def read(self, size: int) -> bytes:
        try:
            data = self.stream.read(size)
        except OSError as error:
            raise BenchError(f"the VNC server sends nothing: {error}") from error
        if len(data) != size:
            raise BenchError("the VNC server has hung up")
        return data

    def unpack(self, layout: str) -> tuple[int, ...]:
        return struct.unpack(">" + layout, self.read(struct.calcsize(">" + layout)))

    def tight_size(self, pixels: int) -> int:
        if self.read(1)[0] >> 4 != TIGHT_JPEG and 3 * pixels < TIGHT_MIN_COMPRESSED:
            return 3 * pixels
        size = 0
        for shift in (0, 7):
            byte = self.read(1)[0]
            size |= (byte & 0x7f) << shift
            if byte < 0x80:
                return size
        return size | self.read(1)[0] << 14

    def request(self) -> None:
        self.socket.sendall(struct.pack(">BB4H", 3, True, 0, 0, self.width, self.height))

    def take(self) -> int:
        """Returns how many pixels the update had."""
        pixels = 0
        for _ in range(self.unpack("2xH")[0]):
            width, height, encoding = self.unpack("4xHHi")
            if encoding == DESKTOP_SIZE:
                self.width, self.height = width, height
                continue
            self.read(self.tight_size(width * height) if encoding == TIGHT else 4 * width * height)
            pixels += width * height
        return pixels

    def tap(self, keysym: int) -> None:
        self.socket.sendall(b"".join(struct.pack(">BBxxI", 4, down, keysym) for down in (True, False)))
