"""Checks the layout that docs/architecture.md describes: structure.py [ROOT]

No include may point up the layers or across one, and no two types in one program may share a name.
"""
import re
import sys
from collections import defaultdict
from pathlib import Path
from typing import Iterator

SHARED = [['protocol'], ['include']]
# From the top down. A file belongs to the longest folder that holds it.
PROGRAMS: dict[str, list[list[str]]] = {
    'the driver': [
        ['guest'], ['guest/wsi'], ['guest/vulkan'], ['guest/wire'], ['guest/transport'], ['guest/common'],
        *SHARED],
    'vitrine-info': [['guest/info'], ['guest/transport'], ['guest/common'], *SHARED],
    'vitrine-host': [
        ['host/supervisor'],
        ['host/device', 'host/worker', 'host/display', 'host/virgl', 'host/vnc', 'host/selftest'],
        ['host/ipc', 'host/sandbox'], ['host/common'], *SHARED],
}
FOLDERS = {folder for layers in PROGRAMS.values() for layer in layers for folder in layer}
# Where the build puts what each template generates.
GENERATED = {'commands': 'protocol', 'decoders': 'protocol', 'encoders': 'protocol',
             'entrypoints': 'guest/vulkan', 'entrypoints.table': 'guest', 'handlers': 'host/worker'}

INCLUDE = re.compile(r'^\s*#\s*include\s*["<]((?:guest|host|protocol|tests|\.\.?)/[^">]*)', re.MULTILINE)
COMMENT = re.compile(r'/\*.*?\*/', re.DOTALL)
TAG = re.compile(r'\b(?:struct|union|enum)\s+(\w+)\s*\{(?!\{)|^[A-Z]+_HEAD\((\w+),', re.MULTILINE)
TYPEDEF = re.compile(r'^typedef\s(?:[^;(){]*\([\w ]*\*(\w+)\)|[^;(){]*?(\w+)(?:\(|;| __attribute__))'
                     r'|^\} (\w+_t);', re.MULTILINE)


def folder_of(path: str) -> str:
    """The layer's folder, or '' if the path is in none. Only loose files belong to guest/ itself."""
    parent = Path(path).parent
    for folder in map(str, [parent, *parent.parents]):
        if folder in FOLDERS and (folder != 'guest' or folder == str(parent)):
            return folder
    return ''


def read_sources(root: Path) -> Iterator[tuple[str, str, str]]:
    """The name, the folder and the code of each source."""
    for top in ('guest', 'host', 'protocol', 'include'):
        for path in sorted((root / top).rglob('*')):
            name = str(path.relative_to(root))
            if path.suffix in ('.c', '.h'):
                yield name, folder_of(name), COMMENT.sub('', path.read_text())
            elif name.endswith(('.c.j2', '.h.j2')):
                yield name, GENERATED.get(path.name[:-len('.c.j2')], ''), path.read_text()


def may_include(folder: str, other: str) -> bool:
    for layers in PROGRAMS.values():
        depths = {name: depth for depth, layer in enumerate(layers) for name in layer}
        if folder in depths and other in depths and depths[folder] < depths[other]:
            return True
    return folder == other


def find_faults(root: Path) -> Iterator[str]:
    types: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, folder, code in read_sources(root):
        if not folder:
            yield f'{name} is in no layer; move it, or add its folder to .ci/structure.py'
            continue
        for header in INCLUDE.findall(code):
            if '..' in header or not may_include(folder, folder_of(header)):
                yield f'{name} includes {header}, which is not in a layer below {folder}'
        for program, layers in PROGRAMS.items():
            if any(folder in layer for layer in layers):
                for groups in TAG.findall(code) + TYPEDEF.findall(code):
                    types[program, ''.join(groups)].append(name)
    for (program, type_name), names in types.items():
        if len(names) > 1:
            yield f'{program} has {len(names)} types named {type_name}, in {" and ".join(names)}'


def main(arguments: list[str]) -> int:
    root = Path(arguments[0]) if arguments else Path(__file__).resolve().parents[1]
    faults = list(find_faults(root))
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == '__main__':
    sys.exit(main(sys.argv[1:]))
