#!/usr/bin/python3
"""tiny_model.py FILE writes a Llama of two layers with seeded random weights, whose tokens are letters."""
import string
import sys

import gguf
import numpy

WIDTH, HIDDEN, HEADS, LAYERS = 128, 256, 2, 2


def add_vocabulary(writer):
    kinds = gguf.TokenType
    tokens = [('<unk>', kinds.UNKNOWN), ('<s>', kinds.CONTROL), ('</s>', kinds.CONTROL)]
    tokens += [(letter, kinds.NORMAL) for letter in '\u2581' + string.ascii_letters + string.digits]
    tokens += [(f'<0x{byte:02X}>', kinds.BYTE) for byte in b'\n']
    writer.add_tokenizer_model('llama')
    writer.add_token_list([text for text, _ in tokens])
    writer.add_token_types([kind for _, kind in tokens])
    writer.add_token_scores([0.0] * len(tokens))
    return len(tokens)


def add_weights(writer, token_count):
    random = numpy.random.default_rng(1)

    def matrix(name, rows, columns, kind):
        values = random.normal(0, 2 / columns ** 0.5, (rows, columns)).astype(numpy.float32)
        writer.add_tensor(f'{name}.weight', gguf.quants.quantize(values, kind), raw_dtype=kind)

    def norm(name):
        writer.add_tensor(f'{name}.weight', numpy.ones(WIDTH, numpy.float32))

    kinds = gguf.GGMLQuantizationType
    matrix('token_embd', token_count, WIDTH, kinds.F32)
    matrix('output', token_count, WIDTH, kinds.F16)
    norm('output_norm')
    for layer in range(LAYERS):
        norm(f'blk.{layer}.attn_norm')
        norm(f'blk.{layer}.ffn_norm')
        for name in 'q', 'k', 'v', 'output':
            matrix(f'blk.{layer}.attn_{name}', WIDTH, WIDTH, kinds.Q8_0)
        for name, rows, columns in ('gate', HIDDEN, WIDTH), ('up', HIDDEN, WIDTH), ('down', WIDTH, HIDDEN):
            matrix(f'blk.{layer}.ffn_{name}', rows, columns, kinds.Q4_0)


def main():
    writer = gguf.GGUFWriter(sys.argv[1], 'llama')
    writer.add_context_length(256)
    writer.add_embedding_length(WIDTH)
    writer.add_feed_forward_length(HIDDEN)
    writer.add_block_count(LAYERS)
    writer.add_head_count(HEADS)
    writer.add_layer_norm_rms_eps(1e-5)
    add_weights(writer, add_vocabulary(writer))
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()


if __name__ == '__main__':
    main()
