subdir('vulkan')
