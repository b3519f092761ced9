#!/bin/sh
# Runs in a guest that has the packages. Boots systemd as a container, connects to the unit's socket as QEMU
# would, and then asks the service that this started for its device, its keyboard and its VNC server.
# The connections must then outlast a restart of the service, and its death.
set -e

mkdir -p /etc/vitrine /etc/systemd/system/vitrine-host@desk.service.d
cat >/etc/vitrine/desk.conf <<'END'
OPTIONS=--no-virgl --vnc-listen 5901 --local /var/cache/vitrine/desk/local \
    --vnc-password-file /run/credentials/vitrine-host@desk.service/password
END
(umask 077 && echo secret >/etc/vitrine/desk.password)
printf '[Service]\nLoadCredential=password:/etc/vitrine/desk.password\n' \
    >/etc/systemd/system/vitrine-host@desk.service.d/override.conf
# A credential reaches its service only through shared mounts.
container='test' unshare --pid --fork --mount-proc --propagation shared /lib/systemd/systemd \
    --unit=vitrine-host@desk.socket </dev/null >/dev/null 2>&1 &
export SYSTEMCTL="nsenter --target $! --mount --root --pid=/proc/$!/ns/pid_for_children systemctl"

wait_for() {
    timeout 300 sh -c "until [ -S $1 ]; do sleep 0.5; done" || { journalctl -D /var/log/journal -n 40 && false; }
}

wait_for /run/vitrine/desk.sock
stat -c 'socket: %G %a' /run/vitrine/desk.sock
perl -MIO::Socket::UNIX -e 'my $qemu = IO::Socket::UNIX->new("/run/vitrine/desk.sock") or die;
    # At each signal, GET_QUEUE_NUM.
    $SIG{USR1} = sub { syswrite $qemu, pack("V3", 17, 1, 0); read $qemu, my $reply, 20;
        print STDOUT "queues: ", unpack("x12 V", $reply), "\n"; exit };
    sleep' &
qemu=$!
wait_for /var/cache/private/vitrine/desk/local
stat -c 'user: %u' /var/cache/private/vitrine/desk/local
VITRINE_SOCKET=/var/cache/private/vitrine/desk/local vitrine-info
# shellcheck disable=SC2016
perl -MIO::Socket::INET -MIO::Socket::UNIX -e '
    print "vnc: ", scalar readline IO::Socket::INET->new("127.0.0.1:5901");
    my $input = IO::Socket::UNIX->new("/run/vitrine/desk.input") or die;
    # SET_CONFIG selects the name, and GET_CONFIG reads it.
    print $input pack("V6 C x135", 25, 1, 148, 0, 136, 0, 1), pack("V6 x136", 24, 1, 148, 0, 136, 0);
    read $input, my $reply, 160;
    print "input: ", unpack("x32 Z*", $reply), "\n";
    for my $action ("restart", "kill --kill-who=main --signal=KILL") {
        my $old = `$ENV{SYSTEMCTL} show -p InvocationID vitrine-host\@desk`;
        system("$ENV{SYSTEMCTL} $action vitrine-host\@desk") == 0 or die;
        sleep 1 while $old eq `$ENV{SYSTEMCTL} show -p InvocationID vitrine-host\@desk`;
        print $input pack("V6 x136", 24, 1, 148, 0, 136, 0);
        read $input, $reply, 160;
        print "after $action: ", unpack("x32 Z*", $reply), "\n";
    }'
kill -USR1 $qemu
wait $qemu
