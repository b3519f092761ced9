"""Writes generated C files: generate.py VK_XML OUTPUT... Each output comes from the template of its name.

With --version in place of the outputs, it prints the Vulkan version of such a build.
"""
import sys
from pathlib import Path

import jinja2

from api import Api, offered_version
from layouts import Unsupported
from registry import Registry

HERE = Path(__file__).resolve().parent


def main(arguments: list[str]) -> int:
    registry = Registry([Path(arguments[0]), HERE.parent / 'vitrine.xml'])
    if arguments[1:] == ['--version']:
        print(*offered_version(registry), sep='.')
        return 0
    try:
        api = Api(registry, HERE.parent)
    except Unsupported as error:
        print(f'generate.py: {error}; add a rule to rules.py, or leave its extension out', file=sys.stderr)
        return 1
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(HERE / 'templates'), undefined=jinja2.StrictUndefined,
        trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True)
    for output in map(Path, arguments[1:]):
        text = environment.get_template(f'{output.name}.j2').render(api=api)
        output.write_text(f'/* Generated from {output.name}.j2 and vk.xml. */\n{text}')
    return 0


if __name__ == '__main__':
    sys.exit(main(sys.argv[1:]))
