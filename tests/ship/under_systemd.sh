#!/bin/sh
# Runs in a guest that has the packages. Boots systemd as a container, connects to the unit's socket as QEMU
# would, and then asks the service that this started for its device.
set -e

mkdir -p /etc/vitrine
cat >/etc/vitrine/desk.conf <<'END'
OPTIONS=--no-virgl --local /var/cache/vitrine/desk/local
END
container='test' unshare --pid --fork --mount-proc /lib/systemd/systemd --unit=vitrine-host@desk.socket \
    </dev/null >/dev/null 2>&1 &

wait_for() {
    timeout 300 sh -c "until [ -S $1 ]; do sleep 0.5; done" || { journalctl -D /run/log/journal -n 40 && false; }
}

wait_for /run/vitrine/desk.sock
stat -c 'socket: %G %a' /run/vitrine/desk.sock
perl -MIO::Socket::UNIX -e 'my $qemu = IO::Socket::UNIX->new("/run/vitrine/desk.sock") or die; sleep' &
wait_for /var/cache/private/vitrine/desk/local
stat -c 'user: %u' /var/cache/private/vitrine/desk/local
VITRINE_SOCKET=/var/cache/private/vitrine/desk/local vitrine-info
