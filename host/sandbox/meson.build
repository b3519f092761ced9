seccomp_dep = dependency('libseccomp', version: '>= 2.5')
host_sources += files('drivers.c', 'grants.c', 'landlock.c', 'layers.c', 'manifests.c', 'sandbox.c', 'seccomp.c')
host_deps += [seccomp_dep, dependency('json-c')]
