"""Checks the layout that docs/architecture.md describes: structure.py [ROOT]

No include may point up the layers or across one, no folders may include each other, no folder may grow
into a heap, and no two types in one program may share a name.
"""
import os
import re
import sys
from collections import Counter, defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Iterable, Iterator

PRODUCT = ['guest', 'host', 'protocol', 'include']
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
        ['host/ipc', 'host/sandbox'], ['host/driver'], ['host/common'], *SHARED],
}
FOLDERS = {folder for layers in PROGRAMS.values() for layer in layers for folder in layer}
# Where the build puts what each template generates.
GENERATED = {'commands': 'protocol/codec', 'decoders': 'protocol/codec', 'encoders': 'protocol/codec',
             'entrypoints': 'guest/vulkan/core', 'entrypoints.table': 'guest', 'handlers': 'host/worker/core'}
MAX_C_FILES = 16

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


def read_sources(root: Path, tops: Iterable[str]) -> Iterator[tuple[str, str]]:
    """The name and the code of each source. A template has the name of what it generates."""
    for top in tops:
        for path in sorted((root / top).rglob('*')):
            if path.suffix in ('.c', '.h'):
                yield str(path.relative_to(root)), COMMENT.sub('', path.read_text())
            elif path.name.endswith(('.c.j2', '.h.j2')):
                yield f"{GENERATED.get(path.name[:-len('.c.j2')], '.')}/{path.stem}", path.read_text()


def may_include(folder: str, other: str) -> bool:
    for layers in PROGRAMS.values():
        depths = {name: depth for depth, layer in enumerate(layers) for name in layer}
        if folder in depths and other in depths and depths[folder] < depths[other]:
            return True
    return folder == other


def check_layers(root: Path) -> Iterator[str]:
    types: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, code in read_sources(root, PRODUCT):
        folder = folder_of(name)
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


def parting(one: Path, other: Path) -> tuple[Path, Path]:
    """The two folders at which the ways to two files part. Loose files stand for their own folder."""
    shared = len(os.path.commonprefix([one.parent.parts, other.parent.parts]))
    return Path(*one.parent.parts[:shared + 1]), Path(*other.parent.parts[:shared + 1])


def check_cycles(root: Path) -> Iterator[str]:
    """A subfolder's includes count for it and for each folder that holds it."""
    graph: dict[Path, dict[Path, str]] = defaultdict(dict)
    for name, code in read_sources(root, PRODUCT):
        for header in INCLUDE.findall(code):
            source, target = Path(name), Path(header)
            for folder, other in (source.parent, target.parent), parting(source, target):
                if folder != other:
                    graph[folder].setdefault(other, f'{name} includes {header}')
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        yield 'folders include each other: ' + '; '.join(graph[a][b] for a, b in zip(cycle, cycle[1:]))


def check_sizes(root: Path) -> Iterator[str]:
    sources = (path for top in [*PRODUCT, 'tests'] for path in (root / top).rglob('*.[ch]'))
    for folder, count in sorted(Counter(path.parent.relative_to(root) for path in sources).items()):
        if count > MAX_C_FILES:
            yield f'{folder} has {count} C files, more than {MAX_C_FILES}; give it subfolders'


def main(arguments: list[str]) -> int:
    root = Path(arguments[0]) if arguments else Path(__file__).resolve().parents[1]
    faults = [*check_layers(root), *check_cycles(root), *check_sizes(root)]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == '__main__':
    sys.exit(main(sys.argv[1:]))
