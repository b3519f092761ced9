host_sources += files('grants.c', 'landlock.c', 'manifests.c', 'sandbox.c', 'seccomp.c')
host_deps += dependency('libseccomp', version: '>= 2.5')
