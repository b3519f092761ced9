"""small_guest.py FOLDER leaves a kernel and an initramfs there, which stand in for the disk of a user's VM.

The guest has a shell on its console, and tells tests/vnc/typist.c how far it is by the screen's colour. First
it rehearses a suspend to RAM, which ends by itself once the devices sleep. A GPU that is reset stays dark.
qemu/launcher has to be on the module path."""

import stat
import sys
from pathlib import Path

import kernel
from initramfs import cpio_entry

SHOW = r"""#!/bin/sh
printf '\033]P0%s\033[2J' "$1" >/dev/tty1
"""

INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
for module in {modules}; do insmod /$module; done
until [ $(cat /sys/class/input/event*/device/name | grep -c Vitrine) = 4 ]; do sleep 0.1; done
(cd /sys/power && echo deep >mem_sleep && echo platform >pm_test && echo mem >state) || poweroff -f
tablet=$(grep -l 'Vitrine Tablet' /sys/class/input/event*/device/name | cut -d / -f 5)
exec 3</dev/input/$tablet
(dd bs=24 count=1 <&3 >/dev/null && show c41256) &
show 123456
exec sh </dev/tty1 >/dev/tty1 2>&1
"""

folder = Path(sys.argv[1])
linux = kernel.obtain("6.12")
modules = kernel.load_order(linux, ["virtio_pci", kernel.GPU_MODULE, *kernel.INPUT_MODULES])
files = {
    "init": INIT.format(modules=" ".join(modules)).encode(),
    "bin/show": SHOW.encode(),
    "bin/busybox": Path("/bin/busybox").read_bytes(),
    **{name: (linux.modules / name).read_bytes() for name in modules},
}
entries = [cpio_entry(name, stat.S_IFDIR | 0o755) for name in ["bin", "dev", "sys"]]
entries += [cpio_entry(name, stat.S_IFREG | 0o755, data) for name, data in files.items()]
(folder / "initramfs").write_bytes(b"".join(entries) + cpio_entry("TRAILER!!!", 0))
(folder / "bzImage").write_bytes(linux.compressed_image.read_bytes())
