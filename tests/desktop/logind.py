"""Runs a command beside a stand-in for logind: logind.py COMMAND...

mutter opens its KMS device only through logind, which needs systemd as the first process. This makes the
session bus serve as the system's, offers one active session there, and opens the devices that it asks for.
"""
import os
import sys
from pathlib import Path

from gi.repository import Gio, GLib  # type: ignore

NAME = "org.freedesktop.login1"
MANAGER = "/org/freedesktop/login1"
SESSION = f"{MANAGER}/session/only"
SEAT = f"{MANAGER}/seat/seat0"

INTERFACES = f"""<node>
  <interface name="{NAME}.Manager">
    <method name="GetSessionByPID"><arg type="u"/><arg type="o" direction="out"/></method>
  </interface>
  <interface name="{NAME}.Session">
    <method name="TakeControl"><arg type="b"/></method>
    <method name="ReleaseControl"/>
    <method name="TakeDevice">
      <arg type="u"/><arg type="u"/><arg type="h" direction="out"/><arg type="b" direction="out"/>
    </method>
    <method name="ReleaseDevice"><arg type="u"/><arg type="u"/></method>
    <property name="Active" type="b" access="read"/>
    <property name="Seat" type="(so)" access="read"/>
  </interface>
  <interface name="{NAME}.Seat"><property name="Id" type="s" access="read"/></interface>
</node>"""

PROPERTIES = {
    "Active": GLib.Variant("b", True),
    "Seat": GLib.Variant("(so)", ("seat0", SEAT)),
    "Id": GLib.Variant("s", "seat0"),
}


def open_device(major, minor):
    lines = Path(f"/sys/dev/char/{major}:{minor}/uevent").read_text().splitlines()
    name = dict(line.split("=", 1) for line in lines)["DEVNAME"]
    return os.open(f"/dev/{name}", os.O_RDWR | os.O_NONBLOCK)


def call(bus, sender, path, interface, method, arguments, invocation):
    if method == "GetSessionByPID":
        invocation.return_value(GLib.Variant("(o)", (SESSION,)))
    elif method == "TakeDevice":
        descriptors = Gio.UnixFDList.new_from_array([open_device(*arguments)])
        invocation.return_value_with_unix_fd_list(GLib.Variant("(hb)", (0, False)), descriptors)
    else:
        invocation.return_value(None)


def get(bus, sender, path, interface, name):
    return PROPERTIES[name]


def start_command(bus, name):
    child = Gio.Subprocess.new(sys.argv[1:], Gio.SubprocessFlags.NONE)
    child.wait_async(None, lambda child, result: os._exit(0 if child.get_successful() else 1))


def main():
    os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = os.environ["DBUS_SESSION_BUS_ADDRESS"]
    bus = Gio.bus_get_sync(Gio.BusType.SYSTEM)
    for path, interface in zip([MANAGER, SESSION, SEAT], Gio.DBusNodeInfo.new_for_xml(INTERFACES).interfaces):
        bus.register_object(path, interface, call, get)
    Gio.bus_own_name_on_connection(bus, NAME, Gio.BusNameOwnerFlags.NONE, start_command)
    GLib.MainLoop().run()


main()
