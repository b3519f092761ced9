#!/bin/bash
# libvirtd, as Debian sets it up, runs the example domain: as libvirt-qemu, under AppArmor, in a device cgroup.
# shellcheck source=tests/ship/machine/domains.sh disable=SC2317
. "$(dirname "$0")/domains.sh"

example=$examples/libvirt-domain.xml
without_gpu=$scratch/libvirt-domain.xml
rules=/etc/apparmor.d/abstractions/libvirt-qemu.d/vitrine

# Each of the host's processes has libvirt's user and the domain's enforced profile, and is refused nothing.
host_is_confined() {
    local pids pid
    pids=$(pgrep '^vitrine-')
    for pid in $pids; do
        prints '^libvirt-qemu$' ps -o user:20= -p "$pid"
        prints "^libvirt-$(virsh domuuid "$domain") \(enforce\)$" cat "/proc/$pid/attr/apparmor/current"
    done
    prints '^$' denials
}

a_host_without_a_gpu_needs_the_manuals_edit() {
    [ ! -e /dev/dri ]
    prints "renderD128' is not accessible" eval "! create $example 2>&1"
    cp $example "$without_gpu"
    follow line /dev/null
    grep -q "rendernode='/dev/null'" "$without_gpu"
}

apparmor_refuses_the_host_without_our_rules() {
    mv $rules "$scratch"
    local started=yes
    create "$without_gpu" || started=
    mv "$scratch/vitrine" $rules
    [ -z "$started" ]
    prints 'operation="exec".*name="/usr/bin/vitrine-libvirt"' denials
}

domain_starts_pauses_reboots_and_is_destroyed() {
    boot "$without_gpu"
    guest_keeps_the_device_through_a_suspend
    prints . pgrep -x vitrine-virgl
    host_is_confined

    virsh -q suspend "$domain"
    prints '^paused' virsh domstate "$domain"
    virsh -q resume "$domain"
    guest_has_the_device

    virsh -q reboot "$domain"
    await has_booted
    guest_has_the_device
    in_guest 'render-client scenes'
    host_is_confined

    virsh -q destroy "$domain"
    await no_host_is_left
}

# As on any new host: the node belongs to the group render, and libvirt's user is not in it.
an_unreadable_render_node_is_not_fatal() {
    modprobe virtio_gpu
    udevadm settle
    prints '^root:render 660$' stat -c '%U:%G %a' /dev/dri/renderD128
    prints '^no$' runuser -u libvirt-qemu -- sh -c 'test -r /dev/dri/renderD128 || echo no'
    create $example
    prints '^running' virsh domstate "$domain"
    await pgrep -x vitrine-worker
    await pgrep -x vitrine-virgl
    prints 'cannot open --render-node /dev/dri/renderD128' journalctl -t vitrine-host
}

# in_cgroup_of PID COMMAND...
in_cgroup_of() {
    (
        echo $BASHPID >"/sys/fs/cgroup$(cut -d : -f 3 "/proc/$1/cgroup")/cgroup.procs"
        exec "${@:2}"
    )
}

# Each vitrine-info takes a worker, and the later ones are born in the cgroup.
udmabuf_works_in_the_device_cgroup() {
    follow line usermod
    follow block libvirt.options
    echo --import udmabuf >>/etc/vitrine/libvirt.options
    boot $example
    guest_has_the_device
    guest_has_the_device

    local worker
    worker=$(pgrep -n -x vitrine-worker)
    prints 'max-device-memory 4G --import udmabuf' ps -o args= -p "$(pgrep -o -x vitrine-host)"
    prints 'not permitted' in_cgroup_of "$worker" sh -c '! head -c 0 /dev/udmabuf 2>&1'
    in_cgroup_of "$worker" setpriv --reuid libvirt-qemu --regid libvirt-qemu --init-groups \
        aa-exec -p "libvirt-$(virsh domuuid "$domain")" -- bash -c ': <>/dev/dri/renderD128'
    in_guest 'render-client memory:every_memory_type_works scenes:compute'
    host_is_confined
}

run_cases a_host_without_a_gpu_needs_the_manuals_edit apparmor_refuses_the_host_without_our_rules \
    domain_starts_pauses_reboots_and_is_destroyed an_unreadable_render_node_is_not_fatal \
    udmabuf_works_in_the_device_cgroup
