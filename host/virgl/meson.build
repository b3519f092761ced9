virglrenderer_dep = dependency('virglrenderer', required: get_option('virgl'))
epoxy_dep = dependency('epoxy', required: get_option('virgl'))
with_virgl = virglrenderer_dep.found() and epoxy_dep.found()

if with_virgl
  host_sources += files('egl.c', 'libraries.c', 'main.c', 'renderer.c')
  # libraries.c loads these in the virgl process alone.
  foreach library : [virglrenderer_dep, epoxy_dep]
    host_deps += library.partial_dependency(compile_args: true, includes: true)
  endforeach
else
  host_sources += files('absent.c')
endif
