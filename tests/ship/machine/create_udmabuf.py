"""create_udmabuf.py RUNS PAGES has the kernel make a dma-buf of separate runs, each of that many pages."""

import fcntl
import mmap
import os
import struct
import sys

UDMABUF_CREATE_LIST = 0x40087543

runs = int(sys.argv[1])
size = int(sys.argv[2]) * mmap.PAGESIZE
ram = os.memfd_create("ram", os.MFD_ALLOW_SEALING)
os.ftruncate(ram, 2 * runs * size)
fcntl.fcntl(ram, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK)
items = b"".join(struct.pack("IIQQ", ram, 0, 2 * run * size, size) for run in range(runs))
request = bytearray(struct.pack("II", 0, runs) + items)
buffer = fcntl.ioctl(os.open("/dev/udmabuf", os.O_RDWR), UDMABUF_CREATE_LIST, request)
assert os.lseek(buffer, 0, os.SEEK_END) == runs * size
