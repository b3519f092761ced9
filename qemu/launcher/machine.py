"""Chooses the accelerator, and spells out QEMU's command line."""

import fcntl
import os
import re
from pathlib import Path

import suspend
from common import GPU_SOCKET, INPUT_SOCKET
from kernel import Kernel
from options import Options

KVM_CREATE_VM = 0xAE01

# vitrine-host tells them apart by the order in which they connect.
INPUT_DEVICES = ["keyboard", "tablet", "mouse", "touch"]

KERNEL_ARGUMENTS = [
    "console=ttyS0", "panic=-1", "vt.global_cursor_default=0", "consoleblank=0",
    # What follows only shortens the boot.
    "mitigations=off", "cryptomgr.notests", "no_timer_check", "tsc=reliable", "audit=0", "nowatchdog",
    "init_on_alloc=0", "lsm=landlock", "rcupdate.rcu_expedited=1",
]

# An emulated processor's TLB knows a device by its index in the memory map. When one processor changes the
# map, QEMU 10.0 looks the others' old indices up in the new one until they have flushed. It then reaches the
# wrong device, or aborts in iotlb_to_section. Linux changes the map as it sizes and enables PCI devices, so
# qemu/init starts the other processors after that. noreplace-smp saves patching the kernel's locks twice.
ONE_PROCESSOR_AT_BOOT = ["maxcpus=1", "noreplace-smp"]


def kvm_can_run_guests() -> bool:
    """/dev/kvm also exists on machines whose processor cannot run a guest."""
    if not re.search(r"\b(vmx|svm)\b", Path("/proc/cpuinfo").read_text()):
        return False
    try:
        with open("/dev/kvm", "r+b", buffering=0) as kvm:
            os.close(fcntl.ioctl(kvm, KVM_CREATE_VM, 0))
    except OSError:
        return False
    return True


def accelerator_arguments(options: Options, kvm: bool) -> list[str]:
    if kvm:
        return ["-accel", "kvm", "-cpu", "host"]
    # The memory map changes whenever a VGA adapter's mode is set, or a device sleeps or wakes. The processors
    # then have to take turns.
    take_turns = options.vnc or suspend.is_wanted(options)
    return ["-accel", "tcg,thread=single" if take_turns else "tcg", "-cpu", "Nehalem"]


def escape(path: Path) -> str:
    return str(path).replace(",", ",,")


def memory_arguments(options: Options) -> list[str]:
    """vitrine-host maps the guest's RAM, so all of it has to be shared."""
    nodes = options.numa_nodes
    size = options.memory_mib // nodes
    arguments = ["-m", f"{size * nodes}M"]
    for node in range(nodes):
        arguments += ["-object", f"memory-backend-memfd,id=ram{node},size={size}M,share=on"]
        arguments += ["-numa", f"node,memdev=ram{node}"] if nodes > 1 else ["-machine", "memory-backend=ram0"]
    return arguments


def display_arguments(options: Options, socket: Path) -> list[str]:
    arguments = ["-display", "none"]
    if options.vnc:
        arguments += ["-device", "VGA,id=vga", "-vnc", f"unix:{escape(options.vnc)},display=vga"]
    return arguments + [
        "-chardev", f"socket,id=gpu,path={escape(socket)}",
        "-device", f"vhost-user-gpu-pci,id=vitrine,chardev=gpu,max_outputs={options.monitors}",
    ]


def input_arguments(socket: Path) -> list[str]:
    arguments = []
    for name in INPUT_DEVICES:
        arguments += ["-chardev", f"socket,id={name},path={escape(socket)}"]
        arguments += ["-device", f"vhost-user-input-pci,chardev={name}"]
    return arguments


def share_arguments(tag: str, path: Path, extra: str = "") -> list[str]:
    return [
        "-fsdev", f"local,id={tag},path={escape(path)},security_model=none,multidevs=remap{extra}",
        "-device", f"virtio-9p-pci,fsdev={tag},mount_tag={tag}",
    ]


def channel_arguments(options: Options, ports: list[int], monitor: int) -> list[str]:
    arguments = ["-device", f"virtio-serial-pci,max_ports={len(ports) + 1}"]
    for number, fd in enumerate(ports, start=1):
        arguments += ["-chardev", f"socket,id=port{number},fd={fd}"]
        arguments += ["-device", f"virtserialport,chardev=port{number},nr={number}"]
    arguments += ["-chardev", f"socket,id=monitor,fd={monitor}", "-mon", "monitor,mode=control"]
    if options.qmp:
        arguments += ["-qmp", f"unix:{escape(options.qmp)},server=on,wait=off"]
    return arguments


def command_line(options: Options, kernel: Kernel, kvm: bool, initramfs: Path, scratch: Path) -> list[str]:
    kernel_arguments = [
        *KERNEL_ARGUMENTS,
        *([] if kvm else ONE_PROCESSOR_AT_BOOT),
        *([] if options.verbose else ["quiet"]),
        *options.kernel_arguments,
    ]
    suspends = suspend.is_wanted(options)
    # UEFI boots no plain ELF.
    image = kernel.compressed_image if suspends else kernel.image
    arguments = [
        "qemu-system-x86_64", "-nodefaults", "-no-user-config",
        "-machine", "q35,sata=off,smbus=off,vmport=off",
        "-global", f"ICH9-LPC.disable_s3={int(not suspends)}", "-global", "ICH9-LPC.disable_s4=1",
        *(["-bios", str(suspend.FIRMWARE)] if suspends else []),
        *accelerator_arguments(options, kvm),
        "-smp", str(options.cpus), "-chardev", "file,id=console,path=/dev/stdout,append=on",
        "-serial", "chardev:console",
        "-kernel", str(image), "-initrd", str(initramfs), "-append", " ".join(kernel_arguments),
        *([] if options.allow_reboot else ["-no-reboot"]),
        *memory_arguments(options),
        *display_arguments(options, scratch / GPU_SOCKET),
        *(input_arguments(scratch / INPUT_SOCKET) if options.takes_input else []),
        *share_arguments("root", options.root or Path("/"), ",readonly=on"),
    ]
    for index, path in enumerate(options.shares):
        arguments += share_arguments(f"share{index}", path)
    return arguments + options.qemu_arguments
