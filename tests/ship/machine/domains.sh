# shellcheck shell=bash disable=SC2034,SC2317
# Starts the package's example domains through libvirtd, and runs commands in their guests.
# shellcheck source=tests/ship/cases.sh
. "$(dirname "${BASH_SOURCE[0]}")/../cases.sh"

examples=/usr/share/doc/vitrine-host
images=/var/lib/libvirt/images
console=$scratch/console
cp /mnt/vmlinux /mnt/initramfs $images
# Or else the kernel drops most of AppArmor's messages.
sysctl -q kernel.printk_ratelimit=0

# follow block|line PATTERN [SED-SCRIPT] runs the matching commands of docs/manual/libvirt.md, in the scratch folder.
follow() {
    local text
    text=$(python3 tests/ship/markdown.py "$1" docs/manual/libvirt.md "$2" | sed "s/\bsudo //; ${3-}")
    env -C "$scratch" sh -ec "$text"
}

await() {
    local deadline=$((SECONDS + 1200))
    until "$@"; do
        [ $SECONDS -lt $deadline ] || { echo "gave up waiting for: $*" >&2 && return 1; }
        sleep 1
    done
}

# Prints what AppArmor has refused to a domain's processes since the case began.
denials() {
    dmesg | grep 'apparmor="DENIED".*profile="libvirt-' || :
}

# Ends a case's domain, and shows the logs if the case has failed.
clean_up() {
    local status=$?
    if [ $status != 0 ]; then
        tail -n 20 "$console"
        journalctl -n 20 -t vitrine-host
        denials
    fi
    virsh destroy "$domain" >/dev/null 2>&1 || :
    exit $status
}

# create FILE starts that domain, with emulation for KVM and the small guest for its disk.
create() {
    domain=$(sed -n 's|.*<name>\(.*\)</name>|\1|p' "$1")
    python3 tests/ship/emulated_domain.py "$1" $images --nested >"$scratch/emulated.xml"
    dmesg --clear
    : >"$console"
    trap clean_up EXIT
    virsh -q create "$scratch/emulated.xml" || return
    terminal=$(virsh ttyconsole "$domain")
    cat "$terminal" >>"$console" 2>/dev/null &
}

has_booted() {
    grep -q 'guest: ready' "$console"
}

boot() {
    create "$1"
    await has_booted
}

# in_guest LINE prints that command's output, and fails if it does.
in_guest() {
    : >"$console"
    echo "$1" >"$terminal"
    await grep -q 'guest: status [0-9]' "$console"
    cat "$console"
    grep -q 'guest: status 0$' "$console"
}

guest_has_the_device() {
    prints '^Device: Vitrine \(llvmpipe' in_guest vitrine-info
}

# The firmware offers S3, which Linux calls deep, and not S4, which it calls platform. With pm_test, the guest
# wakes by itself once its devices sleep.
guest_keeps_the_device_through_a_suspend() {
    prints '^\[shutdown\]' in_guest 'cat /sys/power/disk'
    in_guest 'cd /sys/power && echo deep >mem_sleep && echo platform >pm_test && echo mem >state'
    guest_has_the_device
}

no_host_is_left() {
    ! pgrep '^vitrine-' >/dev/null
}
