#!/bin/bash
# main.sh PART... is what the machine runs once it has booted. It reports on the second serial port, and in /mnt.
exec >/dev/ttyS1 2>&1
stty -opost <&1
export HOME=/root LC_ALL=C.UTF-8
systemctl start multi-user.target

failed=
for part; do
    SECONDS=0
    "$(dirname "$0")/$part.sh" || failed=yes
    echo "$part took $SECONDS s"
done
[ -n "$failed" ] || : >/mnt/passed
: >/mnt/ended
