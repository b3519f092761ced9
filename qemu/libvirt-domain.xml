<!-- A guest with Vitrine as its GPU, and a VGA adapter for its console. Replace the name and the disk. -->
<domain type='kvm' xmlns:qemu='http://libvirt.org/schemas/domain/qemu/1.0'>
  <name>vitrine-guest</name>
  <memory unit='GiB'>4</memory>
  <!-- vitrine-host maps the guest's RAM, so it has to be a shared memfd. -->
  <memoryBacking>
    <source type='memfd'/>
    <access mode='shared'/>
  </memoryBacking>
  <vcpu>4</vcpu>
  <!-- For a disk that needs a BIOS, remove both mentions of firmware, and set suspend-to-mem to no. -->
  <os firmware='efi'>
    <type arch='x86_64' machine='q35'>hvm</type>
    <firmware>
      <feature enabled='no' name='secure-boot'/>
    </firmware>
  </os>
  <features>
    <acpi/>
  </features>
  <cpu mode='host-passthrough'/>
  <!-- The GPU's state lives on the host, so the guest cannot hibernate. -->
  <pm>
    <suspend-to-mem enabled='yes'/>
    <suspend-to-disk enabled='no'/>
  </pm>
  <devices>
    <disk type='file' device='disk'>
      <driver name='qemu' type='qcow2'/>
      <source file='/var/lib/libvirt/images/vitrine-guest.qcow2'/>
      <target dev='vda' bus='virtio'/>
    </disk>
    <interface type='network'>
      <source network='default'/>
      <model type='virtio'/>
    </interface>
    <console type='pty'/>
    <graphics type='vnc' autoport='yes'/>
    <video>
      <model type='vga' primary='yes'/>
    </video>
    <!-- libvirt finds vitrine-host through share/qemu/vhost-user/40-vitrine-gpu.json, and starts it. -->
    <video>
      <driver name='vhostuser'/>
      <model type='virtio' heads='1'>
        <!-- The host's GPU. On a host without /dev/dri, name /dev/null. -->
        <acceleration accel3d='yes' rendernode='/dev/dri/renderD128'/>
      </model>
      <alias name='ua-vitrine'/>
    </video>
  </devices>
  <!-- This keeps the GPU through a suspend. Before QEMU 9.1, remove it. -->
  <qemu:override>
    <qemu:device alias='ua-vitrine'>
      <qemu:frontend>
        <qemu:property name='x-pcie-pm-no-soft-reset' type='bool' value='true'/>
      </qemu:frontend>
    </qemu:device>
  </qemu:override>
</domain>
