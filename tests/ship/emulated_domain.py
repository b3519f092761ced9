"""emulated_domain.py FILE FOLDER [--nested] prints that libvirt domain for a machine with no KVM, disk or
network. It boots the small guest in FOLDER. --nested suits it to a machine that is emulated itself."""

import sys
from xml.etree import ElementTree

QEMU = "http://libvirt.org/schemas/domain/qemu/1.0"

NESTED_KERNEL_ARGUMENTS = [
    "console=ttyS0", "quiet",
    # What follows only shortens the boot.
    "mitigations=off", "no_timer_check", "cryptomgr.notests", "rodata=off", "noreplace-smp", "tsc=reliable",
    "audit=0", "nowatchdog", "init_on_alloc=0", "lsm=landlock", "initcall_blacklist=jent_mod_init",
]


def suit_to_nesting(domain):
    domain.find("memory").text = "1"
    # A BIOS starts sooner, and boots a kernel that is unpacked already.
    system = domain.find("os")
    del system.attrib["firmware"]
    system.remove(system.find("firmware"))
    ElementTree.SubElement(system, "cmdline").text = " ".join(NESTED_KERNEL_ARGUMENTS)
    # The guest's clock follows its instructions. On a loaded machine, it would otherwise do little but serve
    # its timer.
    arguments = domain.find(f"{{{QEMU}}}commandline")
    if arguments is None:
        arguments = ElementTree.SubElement(domain, f"{{{QEMU}}}commandline")
    for value in ["-icount", "shift=3"]:
        ElementTree.SubElement(arguments, f"{{{QEMU}}}arg", value=value)


ElementTree.register_namespace("qemu", QEMU)
domain = ElementTree.parse(sys.argv[1]).getroot()
domain.set("type", "qemu")
domain.remove(domain.find("cpu"))
# In parallel, emulated processors could abort QEMU at boot; qemu/launcher/machine.py says why.
domain.find("vcpu").text = "1"
devices = domain.find("devices")
for name in ["disk", "interface"]:
    devices.remove(devices.find(name))
nested = "--nested" in sys.argv[3:]
for name, file in {"kernel": "vmlinux" if nested else "bzImage", "initrd": "initramfs"}.items():
    ElementTree.SubElement(domain.find("os"), name).text = f"{sys.argv[2]}/{file}"
if nested:
    suit_to_nesting(domain)
print(ElementTree.tostring(domain, encoding="unicode"))
