#!/bin/bash
# Builds the Debian packages, installs them in a fresh system, and boots that system as a guest.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

root=$scratch/root

in_root() {
    tests/root --at "$root" bookworm "$@"
}

install() {
    in_root sh -c 'apt-get -qq update && DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends "$@"' \
        sh "$@" >"$scratch/install.log"
}

# With the installed vitrine-host, so that nothing from the source tree serves the guest.
boot() {
    qemu/run --prebuilt "$scratch" --host-program "$root/usr/bin/vitrine-host" --root "$root" "$@"
}

packages_build_from_one_command() {
    tests/root bookworm debian/build --32-bit "$scratch/packages" 2>"$scratch/build.log" ||
        { tail -n 40 "$scratch/build.log" >&2 && false; }
}

# Nothing else is installed yet, so a dependency that the package does not declare is missing.
guest_package_suffices_in_a_guest() {
    install "$scratch"/packages/vitrine-guest_*.deb "$scratch"/packages/vitrine-host_*.deb
    prints 'Vitrine.*llvmpipe' boot -- sh -c '! env | grep -E "^(VK|VITRINE)_" && vitrine-info'
}

# Prints what a guest's kernel learns of OpenGL, and what the host logs, with that host inside the system.
offered_opengl() {
    printf '#!/bin/sh\nexec "%s" --at "%s" bookworm vitrine-host "$@"\n' "$source/tests/root" "$root" >"$scratch/host"
    chmod +x "$scratch/host"
    boot --host-program "$scratch/host" -- sh -c 'dmesg | grep "cap set"' 2>&1
}

# The only other package is a Vulkan driver, which brings no OpenGL library.
host_package_suffices_for_opengl() {
    install mesa-vulkan-drivers
    prints 'cap set .*: id 2, max-version [1-9]' offered_opengl
    in_root dpkg --remove --force-depends libopengl0 >/dev/null 2>&1
    prints 'EGL has no working driver' offered_opengl
    install --fix-broken
    in_root dpkg --remove mesa-vulkan-drivers >/dev/null
}

vkcube_runs_with_no_variable_set() {
    install vulkan-tools xvfb
    prints 'Selected GPU.*Vitrine' boot -- sh -c "$draw_cube"
}

guest_package_is_harmless_without_the_device() {
    install mesa-vulkan-drivers
    in_root env XDG_RUNTIME_DIR=/tmp vulkaninfo --summary >"$scratch/summary" 2>&1
    grep -q 'deviceName.*= llvmpipe' "$scratch/summary"
    prints '^0$' sh -c "grep -ci vitrine '$scratch/summary'; true"
    prints 'status [1-9]' in_root sh -c 'vitrine-info; echo "status $?"'
}

loader_filter_rules_out_lavapipe() {
    prints 'Selected GPU.*Vitrine' boot -- env 'VK_LOADER_DRIVERS_SELECT=vitrine*' sh -c "$draw_cube"
}

installed_host_finds_the_installed_icd() {
    prints 'Vitrine.*llvmpipe' in_root vitrine-host -- vitrine-info
}

installed_host_passes_its_self_test() {
    prints '^The self-test passed' in_root timeout 60 vitrine-host --self-test
}

# In a guest, since not every kernel runs 32-bit programs.
package_for_32_bits_installs_beside_it() {
    in_root dpkg --add-architecture i386
    install "$scratch"/packages/vitrine-guest32_*.deb vulkan-tools:i386
    prints 'deviceName.*Vitrine' boot -- vulkaninfo --summary
}

systemd_units_serve() {
    install systemd udev libturbojpeg0 xkb-data
    boot -- sh -c "$(cat tests/ship/under_systemd.sh)" | tee "$scratch/service"
    grep -q '^socket: kvm 660$' "$scratch/service"
    grep -q '^user: [1-9]' "$scratch/service"
    grep -q 'Vitrine.*llvmpipe' "$scratch/service"
    grep -q '^vnc: RFB 003.008$' "$scratch/service"
    grep -q '^input: Vitrine Keyboard$' "$scratch/service"
    grep -q '^after restart: Vitrine Keyboard$' "$scratch/service"
    grep -q '^after kill.*: Vitrine Keyboard$' "$scratch/service"
    grep -q '^queues: 2$' "$scratch/service"
}

descriptors_are_valid() {
    virt-xml-validate "$root/usr/share/doc/vitrine-host/libvirt-domain.xml" domain
    virt-xml-validate "$root/usr/share/doc/vitrine-host/libvirt-desktop.xml" domain
    local backend
    backend=$(python3 -c 'import json, sys; print(json.load(sys.stdin)["binary"])' \
        <"$root/usr/share/qemu/vhost-user/40-vitrine-gpu.json")
    prints '"type": *"gpu"' in_root "$backend" --print-capabilities
    for page in "$root"/usr/share/man/man[17]/vitrine*; do
        prints '^0$' sh -c "man --warnings -l '$page' 2>&1 >/dev/null | wc -l"
    done
}

run_cases packages_build_from_one_command guest_package_suffices_in_a_guest host_package_suffices_for_opengl \
    vkcube_runs_with_no_variable_set guest_package_is_harmless_without_the_device loader_filter_rules_out_lavapipe \
    installed_host_finds_the_installed_icd installed_host_passes_its_self_test \
    package_for_32_bits_installs_beside_it systemd_units_serve descriptors_are_valid
