"""emulated_domain.py FILE FOLDER [ARGUMENTS] prints that libvirt domain for a small machine with no
KVM, disk or network. It boots the small guest in FOLDER, with those arguments for its kernel."""

import sys
from xml.etree import ElementTree

ElementTree.register_namespace("qemu", "http://libvirt.org/schemas/domain/qemu/1.0")
domain = ElementTree.parse(sys.argv[1]).getroot()
domain.set("type", "qemu")
domain.remove(domain.find("cpu"))
domain.find("memory").text = "1"
domain.find("vcpu").text = "1"
devices = domain.find("devices")
for name in ["disk", "interface"]:
    devices.remove(devices.find(name))
for name, file in {"kernel": "vmlinux", "initrd": "initramfs"}.items():
    ElementTree.SubElement(domain.find("os"), name).text = f"{sys.argv[2]}/{file}"
ElementTree.SubElement(domain.find("os"), "cmdline").text = " ".join(sys.argv[3:])
print(ElementTree.tostring(domain, encoding="unicode"))
