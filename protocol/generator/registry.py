"""A typed model of vk.xml, and of vitrine.xml, which adds our own commands in the same schema."""
import re
import xml.etree.ElementTree as ET
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterator

C_SIZES = {
    'void': 1, 'char': 1, 'uint8_t': 1, 'int8_t': 1, 'uint16_t': 2, 'int16_t': 2,
    'uint32_t': 4, 'int32_t': 4, 'float': 4, 'uint64_t': 8, 'int64_t': 8, 'double': 8,
}


@dataclass(frozen=True)
class Member:
    """A member of a structure, or a parameter of a command."""
    name: str
    type: str
    declaration: str
    pointers: int
    const: bool
    dimensions: tuple[str, ...]
    length: str  # a C expression over its siblings, or ''
    optional: bool
    optional_elements: bool
    unchecked: bool  # noautovalidity: the specification's prose has the rule
    stride: str
    selector: str
    selection: tuple[str, ...]
    values: str


@dataclass(frozen=True)
class Struct:
    name: str
    members: tuple[Member, ...]
    is_union: bool
    extends: tuple[str, ...]

    @property
    def stype(self) -> str:
        return self.members[0].values if self.members[0].name == 'sType' else ''


@dataclass(frozen=True)
class Provider:
    """One name of a command or a structure, with the core version or the extension that brings it."""
    name: str
    version: tuple[int, int] = (0, 0)
    extension: str = ''


@dataclass
class Command:
    returns: str
    params: tuple[Member, ...]
    errors: tuple[str, ...]
    needs: str  # of our own: the extension without which it is left out
    providers: list[Provider] = field(default_factory=list)


@dataclass(frozen=True)
class Extension:
    name: str
    version: int
    is_device: bool
    element: ET.Element


@dataclass(frozen=True)
class Format:
    """The bytes of one block of each aspect, as copies lay it out."""
    name: str
    block: str
    color_size: int
    depth_size: int
    stencil_size: int
    plane_sizes: tuple[int, ...]


def for_vulkan(elements: list[ET.Element]) -> Iterator[ET.Element]:
    """Leaves out what belongs to Vulkan SC alone."""
    for element in elements:
        if 'vulkan' in (element.get('api') or element.get('supported') or 'vulkan').split(','):
            yield element


def parse_member(element: ET.Element) -> Member:
    parts = [element.text or '']
    for child in element:
        parts += ['' if child.tag == 'comment' else child.text or '', child.tail or '']
    declaration = ' '.join(''.join(parts).split())
    optional = (element.get('optional') or '').split(',')
    length = (element.get('altlen') or element.get('len') or '').split(',')[0]
    return Member(
        name=element.findtext('name', ''),
        type=element.findtext('type', ''),
        declaration=declaration,
        pointers=declaration.count('*'),
        const=declaration.startswith('const'),
        dimensions=tuple(re.findall(r'\[(\w+)\]', declaration)),
        length='' if length == 'null-terminated' else length,
        optional=optional[0] == 'true',
        optional_elements=optional[1:] == ['true'],
        unchecked=element.get('noautovalidity') == 'true',
        stride=element.get('stride', ''),
        selector=element.get('selector', ''),
        selection=tuple(filter(None, element.get('selection', '').split(','))),
        values=element.get('values', ''),
    )


class Registry:
    def __init__(self, paths: list[Path]) -> None:
        self.aliases: dict[str, str] = {}
        self.scalars: dict[str, int] = dict(C_SIZES)  # name: size
        self.handles: dict[str, bool] = {}  # name: whether it is dispatchable
        self.structs: dict[str, Struct] = {}
        self.commands: dict[str, Command] = {}
        self.constants: dict[str, int] = {}
        self.features: dict[tuple[int, int], list[ET.Element]] = {}
        self.extensions: dict[str, Extension] = {}
        self.formats: list[Format] = []
        self.header_version = 0
        for path in paths:
            root = ET.parse(path).getroot()
            self._read_types(root)
            self._read_commands(root)
            self._read_formats(root)
            self._read_interfaces(root)

    def resolve(self, name: str) -> str:
        """The name under which a type or command is defined, given any of its names."""
        while name in self.aliases:
            name = self.aliases[name]
        return name

    def _read_types(self, root: ET.Element) -> None:
        wide = {enums.get('name') for enums in root.findall('enums') if enums.get('bitwidth') == '64'}
        for constant in root.findall("enums[@name='API Constants']/enum"):
            if constant.get('value', '').isdigit():
                self.constants[constant.attrib['name']] = int(constant.attrib['value'])
        for element in for_vulkan(root.findall('types/type')):
            name = element.get('name', element.findtext('name', ''))
            if name == 'VK_HEADER_VERSION':
                self.header_version = int(''.join(element.itertext()).split()[-1])
            category = element.get('category')
            base = element.findtext('type', '')
            if 'alias' in element.attrib:
                self.aliases[name] = element.attrib['alias']
            elif category == 'enum':
                self.scalars[name] = 8 if name in wide else 4
            elif category in ('basetype', 'bitmask') and base in self.scalars and base != 'void':
                self.scalars[name] = self.scalars[base]
            elif category == 'handle':
                self.handles[name] = base == 'VK_DEFINE_HANDLE'
            elif category in ('struct', 'union'):
                members = tuple(map(parse_member, for_vulkan(element.findall('member'))))
                extends = tuple(filter(None, element.get('structextends', '').split(',')))
                self.structs[name] = Struct(name, members, category == 'union', extends)

    def _read_commands(self, root: ET.Element) -> None:
        for element in for_vulkan(root.findall('commands/command')):
            if 'alias' in element.attrib:
                self.aliases[element.attrib['name']] = element.attrib['alias']
                continue
            self.commands[element.findtext('proto/name', '')] = Command(
                returns=element.findtext('proto/type', ''),
                params=tuple(map(parse_member, for_vulkan(element.findall('param')))),
                errors=tuple(filter(None, element.get('errorcodes', '').split(','))),
                needs=element.get('needs', ''))

    def _read_formats(self, root: ET.Element) -> None:
        elements = {element.attrib['name']: element for element in root.findall('formats/format')}
        for name, element in elements.items():
            bits = {part.get('name'): part.attrib['bits'] for part in element.findall('component')}
            planes = [int(elements[plane.attrib['compatible']].attrib['blockSize'])
                      for plane in element.findall('plane')]
            is_color = not planes and 'D' not in bits and 'S' not in bits
            self.formats.append(Format(
                name=name,
                block=element.get('blockExtent', '1,1,1'),
                color_size=int(element.attrib['blockSize']) if is_color else 0,
                depth_size=0 if 'D' not in bits else 2 if bits['D'] == '16' else 4,
                stencil_size=int('S' in bits),
                plane_sizes=tuple(planes)))

    def _read_interfaces(self, root: ET.Element) -> None:
        for feature in for_vulkan(root.findall('feature')):
            major, minor = map(int, feature.attrib['number'].split('.'))
            self.features.setdefault((major, minor), []).append(feature)
        for element in for_vulkan(root.findall('extensions/extension')):
            name = element.attrib['name']
            version = next(int(enum.attrib['value']) for enum in element.iter('enum')
                           if enum.attrib['name'].endswith('_SPEC_VERSION') and 'value' in enum.attrib)
            self.extensions[name] = Extension(name, version, element.get('type') == 'device', element)


def required(interface: ET.Element, tag: str, carried: set[str]) -> Iterator[str]:
    """The names of the types or commands that a version or an extension brings, less those that it brings
    only together with extensions of which none is carried."""
    for block in for_vulkan(interface.findall('require')):
        others = re.findall(r'VK_\w+', block.get('depends') or block.get('extension') or '')
        if others and not any(name in carried or name.startswith('VK_VERSION') for name in others):
            continue
        for element in for_vulkan(block.findall(tag)):
            yield element.attrib['name']
