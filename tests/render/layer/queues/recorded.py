#!/usr/bin/env python3
"""recorded.py VK.XML HEADER SOURCE: writes the layer's hook for every vkCmd* command.

A hook notes the objects that its command refers to, and records it into the right segments; see
command_buffer.h. What a command does to ordering and state follows from its `tasks` in the registry.
"""
import sys
from xml.etree import ElementTree

# The types whose destruction the layer checks.
TRACKED = {'VkBuffer', 'VkCommandBuffer', 'VkDescriptorSet', 'VkEvent', 'VkImage', 'VkPipeline',
           'VkQueryPool'}

# When a command waits for the events or queries that it names.
WAITS = {
    'vkCmdWaitEvents': 'true',
    'vkCmdWaitEvents2': 'true',
    'vkCmdCopyQueryPoolResults': '(flags & VK_QUERY_RESULT_WAIT_BIT) != 0',
}


def is_vulkan(element, attribute='api'):
    return 'vulkan' in element.get(attribute, 'vulkan').split(',')


def fields(element, tag):
    return [field for field in element.findall(tag) if is_vulkan(field)]


class Registry:
    def __init__(self, path):
        root = ElementTree.parse(path).getroot()
        self.structs = {kind.get('name'): kind for kind in root.findall('types/type[@category="struct"]')}
        self.object_types = {kind.findtext('name'): kind.get('objtypeenum')
                             for kind in root.findall('types/type[@category="handle"]')}
        listed = fields(root, 'commands/command')
        defined = {command.findtext('proto/name'): command for command in listed}
        aliases = {command.get('name'): command.get('alias') for command in listed}
        extensions = [extension for extension in root.findall('extensions/extension')
                      if is_vulkan(extension, 'supported') and not extension.get('platform')]
        sources = fields(root, 'feature') + extensions
        names = {command.get('name') for source in sources for block in fields(source, 'require')
                 for command in block.findall('command')}
        # An alias comes before its command, whose hook would otherwise serve it.
        ordered = sorted((name for name in names if name.startswith('vkCmd')), reverse=True)
        commands = {name: defined[aliases.get(name, name)] for name in ordered}
        self.commands = {name: command for name, command in commands.items()
                         if command.findtext('proto/type') == 'void'}

    def note_uses(self, members, prefix='', depth=0):
        """The statements that add the tracked objects among parameters or members to `uses`."""
        names = [member.findtext('name') for member in members]
        lines = []
        for member, name in zip(members, names):
            stars = ''.join(member.itertext()).count('*')
            length = member.get('len')
            if member.get('noautovalidity') or stars > 1 or (length and length not in names):
                continue
            place = prefix + name
            value = f'{place}[i{depth}]' if stars else place
            inner = self.note_value(member.findtext('type'), value, names, depth)
            if inner and stars:
                count = prefix + length if length else '1'
                inner = [f'for (uint32_t i{depth} = 0; {place} && i{depth} < {count}; i{depth}++) {{',
                         *indent(inner), '}']
            lines += inner
        return lines

    def note_value(self, kind, value, neighbours, depth):
        if kind in self.structs:
            return self.note_uses(fields(self.structs[kind], 'member'), value + '.', depth + 1)
        if kind not in TRACKED:
            return []
        queries = query_range(neighbours) if kind == 'VkQueryPool' and depth == 0 else '0, 0'
        return [f'uses_add(uses, (struct use){{{self.object_types[kind]}, {value}, {queries}}});']


def indent(lines):
    return ['    ' + line for line in lines]


def query_range(parameters):
    if 'query' in parameters:
        return 'query, 1'
    if 'firstQuery' in parameters:
        return 'firstQuery, ' + next(name for name in parameters if name.endswith('Count'))
    return '0, 0'


def scope_change(name):
    """A debug label may end in another command buffer than it began in."""
    if 'Debug' in name:
        return 0
    return name.startswith('vkCmdBegin') - name.startswith('vkCmdEnd')


def ordering(name, tasks, parameters):
    if name.startswith(('vkCmdSetEvent', 'vkCmdResetEvent')) or 'queryPool' in parameters:
        return 'ORDERING_AFTER'
    return 'ORDERING_NONE' if tasks == ['action'] else 'ORDERING_BARRIER'


def hook(registry, name, command):
    original = command.findtext('proto/name')
    parameters = fields(command, 'param')
    names = [parameter.findtext('name') for parameter in parameters]
    tasks = command.get('tasks', '').split(',')
    uses = registry.note_uses(parameters[1:])
    call = f'next.{name[2:]}({", ".join(["segment->handle"] + names[1:])});'

    body = [f'struct command_buffer *self = command_buffer_of({names[0]});']
    if tasks == ['state'] and command.get('renderpass') != 'inside':
        body += ['struct uses *uses = &self->bound;', *uses] if uses else []
        body += ['struct segment *segment = command_buffer_add_state(self);',
                 'for (; segment; segment = segment->next)', *indent([call])]
    else:
        body += [f'const bool waits = {WAITS.get(original, "false")};',
                 f'const enum ordering ordering = {ordering(name, tasks, names)};',
                 'struct segment *segment = command_buffer_add(self, ordering, waits);']
        body += ['struct uses *uses = &segment->uses;', *uses] if uses else []
        body += ['if (waits)', '    segment_await_uses(segment);'] if original in WAITS else []
        body += [f'self->open_scopes += {scope_change(name)};'] if scope_change(name) else []
        body += [call]
    declarations = ', '.join(' '.join(''.join(parameter.itertext()).split()) for parameter in parameters)
    return '\n'.join([f'void layer_{name[2:]}({declarations})', '{', *indent(body), '}', ''])


def main(registry_path, header_path, source_path):
    registry = Registry(registry_path)
    with open(header_path, 'w') as header:
        entries = [f'X({name[2:]})' for name in registry.commands]
        print('#pragma once\n#define LAYER_RECORDED_COMMANDS(X)', *entries, sep=' \\\n    ', file=header)
    with open(source_path, 'w') as source:
        print('#include "tests/render/layer/queues/command_buffer.h"\n', file=source)
        for name, command in registry.commands.items():
            print(hook(registry, name, command), file=source)


if __name__ == '__main__':
    main(*sys.argv[1:])
