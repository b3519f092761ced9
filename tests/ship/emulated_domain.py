"""emulated_domain.py FILE FOLDER prints that libvirt domain for a machine with no KVM, disk or network. It
boots the small guest in FOLDER."""

import sys
from xml.etree import ElementTree

ElementTree.register_namespace("qemu", "http://libvirt.org/schemas/domain/qemu/1.0")
domain = ElementTree.parse(sys.argv[1]).getroot()
domain.set("type", "qemu")
domain.remove(domain.find("cpu"))
devices = domain.find("devices")
for name in ["disk", "interface"]:
    devices.remove(devices.find(name))
for name, file in {"kernel": "vmlinux", "initrd": "initramfs"}.items():
    ElementTree.SubElement(domain.find("os"), name).text = f"{sys.argv[2]}/{file}"
print(ElementTree.tostring(domain, encoding="unicode"))
