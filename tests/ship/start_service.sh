#!/bin/sh
# start_service.sh NAME... runs in a guest. It boots systemd as a container, and has it start the service once
# for each NAME.conf in this folder, with a vitrine-host that prints its words. Each one's output is NAME.log.
set -e

[ -e /run/vitrine-guest ]
qemu=$(dirname "$0")/../../qemu
units=/etc/systemd/system
mkdir -p /etc/vitrine /opt/bin $units/vitrine-host@.service.d /var/log/service
cp -p ./*.conf /etc/vitrine
# shellcheck disable=SC2016
printf '#!/bin/sh\nprintf "<%%s>" "$@"\necho " in $PWD CHOICE=$CHOICE"\n' >/opt/bin/vitrine-host
chmod +x /opt/bin/vitrine-host
sed 's|@BINDIR@|/opt/bin|' "$qemu/vitrine-host@.service.in" >$units/vitrine-host@.service
printf '[Unit]\nDefaultDependencies=no\n' | cat "$qemu/vitrine-host@.socket" - >$units/vitrine-host@.socket
printf '[Unit]\nDefaultDependencies=no\n' >$units/idle.target
cat >$units/vitrine-host@.service.d/test.conf <<'END'
[Unit]
DefaultDependencies=no
[Service]
Type=oneshot
Restart=no
StandardOutput=append:/var/log/service/%i.log
END
for group in kvm render video; do
    groupadd -f $group
done

container='test' unshare --pid --fork --mount-proc --propagation shared /lib/systemd/systemd \
    --unit=idle.target </dev/null >/dev/null 2>&1 &
timeout 300 sh -c 'until [ -S /run/systemd/private ]; do sleep 0.5; done'
read -r systemd _ </proc/$!/task/$!/children || :
for name; do
    nsenter --target "$systemd" --pid --mount --root systemctl start "vitrine-host@$name.service" || :
done
cp /var/log/service/* .
