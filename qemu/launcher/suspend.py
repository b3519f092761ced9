"""Sets the machine up for a guest that suspends. That slows its boot, so it is done only on request."""

from pathlib import Path

from common import Failure
from kernel import default_series
from options import Options

# A reset would cost these their state. The input devices have none, and their driver sets them up again.
KEPT_DEVICES = ("vhost-user-gpu-pci,", "virtio-9p-pci,", "virtio-serial-pci,")

# As it wakes a q35 machine, SeaBIOS leaves the ACPI registers unmapped. The guest cannot sleep again.
FIRMWARE = Path("/usr/share/ovmf/OVMF.fd")


def is_wanted(options: Options) -> bool:
    return any(word.startswith("mem_sleep_default=") for word in " ".join(options.kernel_arguments).split())


def check(options: Options) -> None:
    if not is_wanted(options):
        return
    if (options.kernel or default_series()) == "6.1":
        raise Failure("Linux 6.1 resets its GPU when it wakes from a suspend; add --kernel 6.12")
    if not FIRMWARE.exists():
        raise Failure(f"a guest that suspends needs {FIRMWARE}; install the package ovmf")


def keep_devices(command: list[str]) -> list[str]:
    """Only a device behind a PCI Express port has power states, and can ask not to be reset in them."""
    result: list[str] = []
    ports = 0
    for argument in command:
        if argument.startswith(KEPT_DEVICES) and result[-1] == "-device":
            ports += 1
            result += [f"pcie-root-port,id=root-port{ports},chassis={ports}", "-device"]
            argument += f",bus=root-port{ports},x-pcie-pm-no-soft-reset=on"
        result.append(argument)
    return result
