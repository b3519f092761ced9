virglrenderer_dep = dependency('virglrenderer', required: get_option('virgl'))
epoxy_dep = dependency('epoxy', required: get_option('virgl'))
with_virgl = virglrenderer_dep.found() and epoxy_dep.found()

if with_virgl
  host_sources += files('egl.c', 'main.c', 'renderer.c')
  host_deps += [virglrenderer_dep, epoxy_dep]
else
  host_sources += files('absent.c')
endif
