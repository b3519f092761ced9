entrypoints = custom_target('entrypoints', output: ['entrypoints.h', 'entrypoints.c'], kwargs: generator_kwargs)
