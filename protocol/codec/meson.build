tables = custom_target('tables', output: ['commands.h', 'commands.c'], kwargs: generator_kwargs)
encoders = custom_target('encoders', output: ['encoders.h', 'encoders.c'], kwargs: generator_kwargs)
decoders = custom_target('decoders', output: ['decoders.h', 'decoders.c'], kwargs: generator_kwargs)
