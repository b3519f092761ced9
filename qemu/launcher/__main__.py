"""The steps of qemu/run, once the packages are there."""

import secrets
import shlex
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import desktop
import initramfs
import kernel
import machine
import renderer
import suspend
from children import child, exit_on_signals
from common import Failure, say
from options import Options, parse
from session import Session

FAILURE_STATUS = 125
LOG_LINES = 30


def run_guest(stack: ExitStack, options: Options, scratch: Path) -> int:
    suspend.check(options)
    guest_kernel = kernel.obtain(options.kernel)
    if options.desktop:
        desktop.choose_sink(options, scratch)
    if options.screenshots and options.sink_count:
        say("QEMU does not see a monitor that shows in a window or on VNC, so its screenshot will be blank; "
            "capture the window or the viewer instead")
    end_mark = secrets.token_hex(16)
    initramfs.write(scratch / "initramfs", options, guest_kernel, end_mark)
    host = renderer.start(stack, options, scratch)
    if options.desktop:
        desktop.explain(options)

    session = Session(end_mark, options.screenshots)
    channels = [*session.ports, session.monitor]
    fds = [channel.theirs.fileno() for channel in channels]
    kvm = machine.kvm_can_run_guests()
    command = machine.command_line(options, guest_kernel, kvm, scratch / "initramfs", scratch)
    command += machine.channel_arguments(options, ports=fds[:-1], monitor=fds[-1])
    if suspend.is_wanted(options):
        command = suspend.keep_devices(command)

    say(f"booting Linux {guest_kernel.modules.name} {'with KVM' if kvm else 'under emulation, without KVM'}")
    if options.verbose:
        say(shlex.join(command))
    log_path = scratch / "qemu.log"
    with open(log_path, "ab") as log:
        stack.enter_context(child(command, sys.stderr.fileno() if options.verbose else log, fds=fds))
    for channel in channels:
        channel.theirs.close()
    try:
        return session.run(host)
    except Failure:
        for line in log_path.read_text(errors="replace").splitlines()[-LOG_LINES:]:
            print(line, file=sys.stderr)
        raise


def main() -> int:
    exit_on_signals()
    try:
        options = parse(sys.argv[1:])
        if not options.prebuilt:
            renderer.build(options.build)
        with tempfile.TemporaryDirectory(prefix="vitrine-") as scratch, ExitStack() as stack:
            status = run_guest(stack, options, Path(scratch))
        return status
    except (Failure, OSError, subprocess.CalledProcessError) as failure:
        say(str(failure))
        return FAILURE_STATUS


sys.exit(main())
