handlers = custom_target('handlers', output: ['handlers.h', 'handlers.c'], kwargs: generator_kwargs)
