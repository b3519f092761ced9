#!/bin/bash
# Two VMs in turn use one socket of systemd's, each as the example desktop under libvirtd and AppArmor.
# shellcheck source=tests/ship/machine/domains.sh disable=SC2317
. "$(dirname "$0")/domains.sh"

unit() {
    systemctl show --value -p "$2" "vitrine-host@desk.$1"
}

service_has_ended() {
    [[ $(unit service ActiveState) == inactive || $(unit service ActiveState) == failed ]]
}

the_manuals_commands_make_the_socket() {
    # shellcheck disable=SC2016
    follow block 'virsh create' '/virsh create/,$d'
    unit socket InvocationID >"$scratch/socket"
    [ "$(unit service ActiveState)" = inactive ]
}

a_vm_is_served() {
    boot $examples/libvirt-desktop.xml
    guest_keeps_the_device_through_a_suspend
    prints '^4$' in_guest 'grep -l 0x0012 /sys/bus/virtio/devices/*/device | wc -l'
    prints '^RFB 003.008$' timeout 60 bash -c 'head -n 1 </dev/tcp/127.0.0.1/5901'
    prints '^$' denials
    unit service InvocationID >>"$scratch/services"

    systemctl restart vitrine-host@desk.service
    await guest_has_the_device
    prints '^RFB 003.008$' timeout 60 bash -c 'head -n 1 </dev/tcp/127.0.0.1/5901'

    virsh -q destroy "$domain"
    await service_has_ended
    [ "$(unit service Result)" = success ]
}

a_second_vm_is_served_on_the_same_socket() {
    a_vm_is_served
    prints '^2$' sh -c "sort -u '$scratch/services' | grep -c ."
    [ "$(unit socket InvocationID)" = "$(cat "$scratch/socket")" ]
}

run_cases the_manuals_commands_make_the_socket a_vm_is_served a_second_vm_is_served_on_the_same_socket
