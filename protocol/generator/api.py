"""What this build carries: the committed lists, narrowed to the installed registry."""
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import fromstring

import rules
from layouts import Builder, Field, Layout, Unsupported
from registry import Command, Extension, Member, Provider, Registry, parse_member, required

# The newest that is offered, whatever the registry. Read what a newer one changes before raising it.
REVIEWED_VERSION = (1, 4, 363)


@dataclass
class Entry:
    """A command that the guest offers, or that travels, or both."""
    name: str
    command: Command
    is_wsi: bool = False
    opcode: int = 0
    layout: Layout | None = None
    route: str = ''
    remembered: bool = False
    is_direct: bool = False  # it has a generated encoder

    @property
    def bare(self) -> str:
        return self.name[2:]

    @property
    def is_ours(self) -> bool:
        return self.name.startswith('vt')

    @property
    def is_frequent(self) -> bool:
        return re.fullmatch(rules.FREQUENT, self.name) is not None

    @property
    def lacks_feature(self) -> bool:
        return self.name in rules.WITHOUT_FEATURE

    @property
    def level(self) -> str:
        levels = {'VkInstance': 'INSTANCE', 'VkPhysicalDevice': 'PHYSICAL', 'VkDevice': 'DEVICE',
                  'VkQueue': 'DEVICE', 'VkCommandBuffer': 'DEVICE'}
        return levels.get(self.command.params[0].type, 'GLOBAL')

    @property
    def signature(self) -> str:
        return ', '.join(param.declaration for param in self.command.params)

    @property
    def members(self) -> list[str]:
        """The declarations in its vt_args structure."""
        return [f'const {param.type} *{param.name}' if param.dimensions else param.declaration
                for param in self.command.params]

    @property
    def lost_result(self) -> str:
        """What it returns once the host is gone: only codes that the registry lists for it."""
        choices = ('VK_ERROR_DEVICE_LOST', 'VK_ERROR_OUT_OF_DEVICE_MEMORY', 'VK_ERROR_OUT_OF_HOST_MEMORY')
        return next((code for code in choices if code in self.command.errors), 'VK_ERROR_UNKNOWN')

    def index_of(self, flag: str) -> int:
        """The position of its field with a flag, or -1."""
        assert self.layout
        return next((i for i, item in enumerate(self.layout.fields) if flag in item.flags), -1)


@dataclass
class FeatureStruct:
    stype: str
    count: int
    providers: list[Provider]


def count_features(registry: Registry, name: str) -> int:
    """The VkBool32s of a structure of features, or 0 for any other type."""
    if name == 'VkPhysicalDeviceFeatures2':
        return len(registry.structs['VkPhysicalDeviceFeatures'].members)
    struct = registry.structs.get(name)
    if not struct or 'VkPhysicalDeviceFeatures2' not in struct.extends:
        return 0
    values = struct.members[2:]
    return len(values) if all(member.type == 'VkBool32' for member in values) else 0


def list_feature_structs(registry: Registry) -> list[FeatureStruct]:
    """Also those of the extensions that are not carried, as the guest implements some of them itself."""
    sources = [(element, Provider('', version)) for version, elements in registry.features.items()
               for element in elements]
    # The headers name a provisional extension's structures only on request.
    sources += [(it.element, Provider('', extension=it.name)) for it in registry.extensions.values()
                if it.element.get('provisional') != 'true']
    structs: dict[str, FeatureStruct] = {}
    for element, source in sources:
        for name in dict.fromkeys(required(element, 'type', set(registry.extensions))):
            defined_as = registry.resolve(name)
            count = count_features(registry, defined_as)
            if count:
                stype = registry.structs[defined_as].stype
                struct = structs.setdefault(stype, FeatureStruct(stype, count, []))
                struct.providers.append(Provider(name, source.version, source.extension))
    return list(structs.values())


def read_list(path: Path) -> list[list[str]]:
    return [words for line in path.read_text().splitlines() if (words := line.partition('#')[0].split())]


def stable_name(command: Command) -> str:
    """The name by which our code knows a command under every registry: the one that it had in 1.3."""
    def rank(provider: Provider) -> int:
        if not provider.extension:
            return 0 if provider.version <= (1, 3) else 4
        return {'EXT': 1, 'KHR': 2}.get(provider.name[-3:], 3)
    return min(command.providers, key=rank).name


def offered_version(registry: Registry) -> tuple[int, int, int]:
    major, minor = max(registry.features)
    return min((major, minor, registry.header_version), REVIEWED_VERSION)


class Api:
    def __init__(self, registry: Registry, folder: Path) -> None:
        self.registry = registry
        self.version = offered_version(registry)
        self.extensions: list[Extension] = []
        self._entries: dict[str, Entry] = {}
        self.builder = Builder(registry, self._gather(read_list(folder / 'extensions.txt')))
        opcodes = read_list(folder / 'commands.txt')
        if len({opcode for opcode, _ in opcodes}) != len(opcodes):
            raise Unsupported('commands.txt uses an opcode twice')
        for opcode, name in opcodes:
            if name.startswith('vt') and registry.commands[name].needs in ('', *registry.extensions):
                self._entries[name] = Entry(name, registry.commands[name])
            if registry.resolve(name) in self._entries:
                self._forward(registry.resolve(name), int(opcode))
        self.feature_structs = list_feature_structs(registry)
        self.entries = list(self._entries.values())
        self.forwarded = sorted((it for it in self.entries if it.opcode), key=lambda it: it.opcode)
        self.names = sorted(((provider, it) for it in self.entries for provider in it.command.providers),
                            key=lambda pair: pair[0].name)

    def _gather(self, listed: list[list[str]]) -> set[str]:
        """Collects the entry points, and returns the types that may stand in chains."""
        registry = self.registry
        listed = [words for words in listed if words[1:] != ['named']]
        interfaces = [(feature, Provider('', version), '') for version, features in registry.features.items()
                      if version <= self.version[:2] for feature in features]
        for name, *tag in listed:
            if name in registry.extensions:
                extension = registry.extensions[name]
                interfaces.append((extension.element, Provider('', extension=name), ''.join(tag)))
                if not tag:
                    self.extensions.append(extension)
        types: set[str] = set()
        carried = {name for name, *_ in listed}
        for element, source, role in interfaces:
            if not role:
                types |= set(map(registry.resolve, required(element, 'type', carried)))
            for name in dict.fromkeys(required(element, 'command', carried)):
                command = registry.commands[registry.resolve(name)]
                command.providers.append(Provider(name, source.version, source.extension))
                entry = self._entries.setdefault(registry.resolve(name), Entry('', command))
                entry.name = stable_name(command)
                entry.is_wsi |= role == 'wsi'
        return types

    def _forward(self, defined_as: str, opcode: int) -> None:
        entry = self._entries[defined_as]
        params = list(entry.command.params)
        if entry.command.returns != 'void':
            result = f'<param><type>{entry.command.returns}</type> <name>result</name></param>'
            params.append(parse_member(fromstring(result)))
        entry.opcode = opcode
        entry.layout = self.builder.command(defined_as, entry.name, params)
        self._mark_directions(entry, entry.layout, params)

        has_output = any('OUT' in item.flags and item.type != 'VkResult' for item in entry.layout.fields)
        default = 'RECORD' if entry.name.startswith('vkCmd') else 'CALL' if has_output else 'LAZY'
        entry.route = next((route for route, names in rules.ROUTES.items() if entry.name in names), default)
        entry.remembered = entry.name in rules.REMEMBERED or (
            entry.level == 'PHYSICAL' and entry.name not in rules.NOT_REMEMBERED)
        entry.is_direct = self.builder.is_direct(entry.name)

    def direct_layouts(self) -> list[Layout]:
        return self._reach({entry.name for entry in self.forwarded if entry.is_direct},
                           lambda item: item.kind == 'STRUCT' and 'OUT' not in item.flags)

    def unrolled_layouts(self) -> list[Layout]:
        return self._reach({entry.name for entry in self.forwarded if entry.is_frequent}, lambda item: True)

    def _reach(self, reached: set[str], is_followed: Callable[[Field], bool]) -> list[Layout]:
        """These layouts and those of their fields, each after those that it refers to."""
        for layout in reversed(self.builder.layouts.values()):
            if layout.name in reached:
                reached |= {item.layout for item in layout.fields if is_followed(item)}
        return [layout for layout in self.builder.layouts.values() if layout.name in reached]

    def _mark_directions(self, entry: Entry, layout: Layout, params: list[Member]) -> None:
        lengths = {param.length for param in params}
        for item in layout.fields:
            param = params[item.index]
            if item.name == 'result':
                item.flags.append('OUT')
            elif not param.pointers or param.const:
                continue
            elif item.handle:
                item.flags.append('NEW')
                item.flags += ['PARTIAL'] if param.length == 'createInfoCount' else []
            elif item.name in lengths:
                item.flags.append('COUNTER')
            else:
                item.flags.append('OUT')
                item.flags += ['LIST'] if item.count.startswith('*') else []
                if item.layout:
                    self.builder.check_output(item.layout)
        if re.match(r'vk(Destroy|Free)', entry.name):
            handles = [item for item in layout.fields if item.handle]
            max(handles, key=lambda item: item.index).flags.append('DESTROY')
