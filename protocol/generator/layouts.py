"""Turns structures and parameter lists into the tables of protocol/codec/layout.h."""
import math
import re
from dataclasses import dataclass, field, replace

import rules
from registry import Member, Registry, Struct
from rules import Rule


class Unsupported(Exception):
    """Something that cannot travel until rules.py says how."""


@dataclass
class Field:
    name: str
    type: str
    kind: str
    place: str = 'INLINE'
    flags: list[str] = field(default_factory=list)
    repeat: int = 1
    run: int = 0  # the bytes of the run of plain fields that starts here
    covers: int = 1
    layout: str = ''
    handle: str = ''
    count_member: str = ''
    count: str = ''
    stride: str = ''
    or_else: str = ''
    when: str = ''
    unless: str = ''
    index: int = 0  # its position among the owner's members

    @property
    def notation(self) -> str:
        if self.type in ('float', 'double'):
            return 'FLOAT'
        return 'SIGNED' if self.type.startswith('int') or self.type == 'VkResult' else 'UNSIGNED'


@dataclass
class Layout:
    name: str
    ctype: str
    fields: list[Field]
    stype: str = ''
    extensions: list[str] = field(default_factory=list)
    check: tuple[str, str] | None = None
    scope: bool = False

    @property
    def steps(self) -> list[Field]:
        """Its fields, less those that an earlier one's run covers."""
        steps, index = [], 0
        while index < len(self.fields):
            steps.append(self.fields[index])
            index += self.fields[index].covers
        return steps

    @property
    def is_command(self) -> bool:
        return self.ctype.startswith('struct vt_args_')

    def position(self, item: Field) -> int:
        return next(index for index, other in enumerate(self.fields) if other is item)


class Builder:
    """Builds layouts on demand, each after those that it refers to."""

    def __init__(self, registry: Registry, carried_types: set[str]) -> None:
        self.registry = registry
        self.layouts: dict[str, Layout] = {}
        self.handles: list[str] = []
        self._open: set[str] = set()
        self._rules: dict[tuple[str, str], tuple[Rule, ...]] = {}
        for key, rule in rules.MEMBERS.items():
            owner, member = key.split('.')
            self._rules[registry.resolve(owner), member] = rule if isinstance(rule, tuple) else (rule,)
        self._checks = {registry.resolve(name): check for name, check in rules.CHECKS.items()}
        self._scopes = set(map(registry.resolve, rules.SCOPES))
        self._extenders: dict[str, list[str]] = {}
        for name in sorted(carried_types - set(map(registry.resolve, rules.DROPPED))):
            for base in registry.structs[name].extends if name in registry.structs else ():
                self._extenders.setdefault(registry.resolve(base), []).append(name)

    def struct(self, name: str, without: str = '') -> str:
        key = f'{name}_without_{without}' if without else name
        if key not in self.layouts:
            # The decoder recurses along these references, so a cycle would let a guest overflow its stack.
            if key in self._open:
                raise Unsupported(f'{name} contains itself')
            self._open.add(key)
            struct = self.registry.structs[name]
            members = [member for member in struct.members if member.name != without]
            layout = self._layout(name, key, name, members, is_command=False)
            layout.stype = struct.stype
            layout.extensions = [self.struct(other) for other in self._extenders.get(name, [])]
            self.layouts[key] = layout
        return key

    def command(self, defined_as: str, name: str, params: list[Member]) -> Layout:
        ctype = f'struct vt_args_{name[2:]}'
        self.layouts[name] = self._layout(defined_as, name, ctype, params, is_command=True)
        return self.layouts[name]

    def check_output(self, name: str) -> None:
        """Replies hold plain values only: no pointer, no handle of the host, and no image layout, which the
        encoder would change."""
        layout = self.layouts[name]
        for item in layout.fields:
            if item.place == 'POINTER' or item.handle or item.when or item.kind == 'IMAGE_LAYOUT':
                raise Unsupported(f'{name}.{item.name} cannot be an output')
        for other in layout.extensions + [item.layout for item in layout.fields if item.layout]:
            self.check_output(other)

    def is_direct(self, name: str) -> bool:
        """Whether straight code can encode it: no part is ignored, text, spread out or a chained output."""
        layout = self.layouts[name]
        for item in layout.fields:
            if item.kind in ('STRING', 'TEXT') or item.stride or item.or_else:
                return False
            if 'OUT' in item.flags:
                if item.layout and self.layouts[item.layout].stype:
                    return False
            elif item.kind == 'STRUCT' and not self.is_direct(item.layout):
                return False
        return not layout.scope

    def _layout(self, owner: str, name: str, ctype: str, members: list[Member], is_command: bool) -> Layout:
        fields: list[Field] = []
        spread = {rule.or_else for member in members for rule in self._rules.get((owner, member.name), ())}
        for index, member in enumerate(members):
            if member.name in ('sType', 'pNext', *spread) or member.type in rules.GUEST_TYPES:
                continue
            if is_command and member.dimensions:
                member = replace(member, pointers=1, length=member.dimensions[0], dimensions=())
            for rule in self._rules.get((owner, member.name), (Rule(),)):
                for part, part_rule in [] if rule.skip else self._split_union(member, rule):
                    fields.append(self._field(owner, part, part_rule, members))
                    fields[-1].index = index
        # Counts and conditions are decoded before what depends on them.
        fields.sort(key=lambda item: (item.place == 'POINTER', item.place != 'POINTER' and bool(item.when)))
        self._merge_runs(fields)
        return Layout(name, ctype, fields, check=self._checks.get(owner), scope=owner in self._scopes)

    def _split_union(self, member: Member, rule: Rule) -> list[tuple[Member, Rule]]:
        """A union of more than plain data becomes a conditional field for each alternative not skipped."""
        name = self.registry.resolve(member.type)
        if not member.selector or self._plain(name):
            return [(member, rule)]
        parts = []
        for part in self.registry.structs[name].members:
            if (name, part.name) in self._rules:
                continue
            when = ' || '.join(f'v->{member.selector} == {value}' for value in part.selection)
            parts.append((replace(part, name=f'{member.name}.{part.name}'), Rule(when=when)))
        return parts

    def _repeat(self, member: Member) -> int:
        constants = self.registry.constants
        return math.prod(int(size) if size.isdigit() else constants[size] for size in member.dimensions)

    def _plain(self, name: str) -> tuple[int, int] | None:
        """The size and alignment of a type that has the same bytes on the wire and in every ABI."""
        name = self.registry.resolve(name)
        if name in rules.ADDRESS_UNIONS:
            return 8, 8
        if name in self.registry.scalars and name not in ('VkImageLayout', 'char'):
            return self.registry.scalars[name], self.registry.scalars[name]
        struct: Struct | None = self.registry.structs.get(name)
        if not struct:
            return None
        sizes, alignments = [], set()
        for member in struct.members:
            plain = None if member.pointers or ':' in member.declaration else self._plain(member.type)
            if not plain:
                return None
            sizes.append(plain[0] * self._repeat(member))
            alignments.add(plain[1])
        if struct.is_union:
            return max(sizes), max(alignments)
        return (sum(sizes), alignments.pop()) if len(alignments) == 1 else None

    def _merge_runs(self, fields: list[Field]) -> None:
        """Neighbouring plain fields with no padding between them are copied at once."""
        first, last_index, last_alignment = None, 0, 0
        for item in fields:
            plain = self._plain(item.type)
            if not plain or item.place != 'INLINE' or item.when or item.unless or item.name == 'result':
                first = None
                continue
            if first and item.index == last_index + 1 and plain[1] <= last_alignment:
                first.covers += 1
            else:
                first = item
                first.place = 'RUN'
            first.run += plain[0] * item.repeat
            last_index, last_alignment = item.index, plain[1]

    def _field(self, owner: str, member: Member, rule: Rule, siblings: list[Member]) -> Field:
        name = self.registry.resolve(member.type)
        item = Field(member.name, name, 'BYTES', repeat=self._repeat(member),
                     when=rule.when, unless=rule.unless)
        pointers = member.pointers
        struct = self.registry.structs.get(name)
        if name == 'char' and pointers:
            item.kind, item.type, pointers = 'STRING', 'const char *', pointers - 1
        elif name == 'char':
            item.kind = 'TEXT'
        elif name == 'size_t':
            item.kind = 'SIZE'
        elif name == 'VkImageLayout':
            item.kind = 'IMAGE_LAYOUT'
        elif name in self.registry.handles:
            item.kind, item.handle = 'DISPATCHABLE' if self.registry.handles[name] else 'HANDLE', name
            if name not in self.handles:
                self.handles.append(name)
        elif struct and not struct.is_union:
            item.kind = 'BYTES' if self._plain(name) else 'STRUCT'
            item.layout = self.struct(name, rule.without)
        elif not self._plain(name):
            raise Unsupported(f'{owner}.{member.name} is of type {name}')
        if pointers > 1 or ':' in member.declaration or (name == 'void' and not member.length):
            raise Unsupported(f'{owner}.{member.name} is declared as {member.declaration}')

        may_be_null = member.optional_elements if pointers else member.optional
        if may_be_null or (item.handle and member.unchecked and not rule.required):
            item.flags += ['NULL_ELEMENTS'] if item.handle or item.kind == 'STRING' else []
        if rule.lenient:
            item.flags.append('LENIENT')
        if pointers:
            self._point(item, member, rule, siblings)
        return item

    def _point(self, item: Field, member: Member, rule: Rule, siblings: list[Member]) -> None:
        item.place, item.stride, item.or_else = 'POINTER', member.stride, rule.or_else
        if item.type == 'void':
            item.type = 'uint8_t'
        if member.optional or rule.nullable or rule.unless:
            item.flags.append('OPTIONAL')
        by_name = {sibling.name: sibling for sibling in siblings}
        counter = by_name.get(member.length)
        if rule.length:
            item.count = rule.length
        elif counter and counter.pointers:
            item.count = f'*v->{counter.name}'
        elif counter and counter.type == 'uint32_t':
            item.count_member = counter.name
        else:
            item.count = re.sub(r'(?<!>)\b\w+', lambda word: ('v->' if word[0] in by_name else '') + word[0],
                                member.length)
