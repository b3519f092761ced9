<!-- A guest whose screen, keyboard and pointers are Vitrine's, served by vitrine-host@desk.socket.
     Replace the name and the disk. -->
<domain type='kvm' xmlns:qemu='http://libvirt.org/schemas/domain/qemu/1.0'>
  <name>vitrine-desktop</name>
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
      <source file='/var/lib/libvirt/images/vitrine-desktop.qcow2'/>
      <target dev='vda' bus='virtio'/>
    </disk>
    <interface type='network'>
      <source network='default'/>
      <model type='virtio'/>
    </interface>
    <console type='pty'/>
    <video>
      <model type='none'/>
    </video>
  </devices>
  <!-- libvirt has no element for vhost-user-input, and does not know that these addresses are taken. -->
  <qemu:commandline>
    <qemu:arg value='-chardev'/>
    <qemu:arg value='socket,id=gpu,path=/run/vitrine/desk.sock'/>
    <!-- The port and the last option keep the GPU through a suspend. Before QEMU 9.1, remove that option. -->
    <qemu:arg value='-device'/>
    <qemu:arg value='pcie-root-port,id=gpu-port,chassis=200,bus=pcie.0,addr=0x10'/>
    <qemu:arg value='-device'/>
    <qemu:arg value='vhost-user-gpu-pci,chardev=gpu,bus=gpu-port,x-pcie-pm-no-soft-reset=on'/>
    <qemu:arg value='-chardev'/>
    <qemu:arg value='socket,id=keyboard,path=/run/vitrine/desk.input'/>
    <qemu:arg value='-device'/>
    <qemu:arg value='vhost-user-input-pci,chardev=keyboard,bus=pcie.0,addr=0x11'/>
    <qemu:arg value='-chardev'/>
    <qemu:arg value='socket,id=tablet,path=/run/vitrine/desk.input'/>
    <qemu:arg value='-device'/>
    <qemu:arg value='vhost-user-input-pci,chardev=tablet,bus=pcie.0,addr=0x12'/>
    <qemu:arg value='-chardev'/>
    <qemu:arg value='socket,id=mouse,path=/run/vitrine/desk.input'/>
    <qemu:arg value='-device'/>
    <qemu:arg value='vhost-user-input-pci,chardev=mouse,bus=pcie.0,addr=0x13'/>
    <qemu:arg value='-chardev'/>
    <qemu:arg value='socket,id=touch,path=/run/vitrine/desk.input'/>
    <qemu:arg value='-device'/>
    <qemu:arg value='vhost-user-input-pci,chardev=touch,bus=pcie.0,addr=0x14'/>
  </qemu:commandline>
</domain>
