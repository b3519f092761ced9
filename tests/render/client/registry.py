#!/usr/bin/python3
"""Write the tables of registry.h from vk.xml.

This shares no code with the protocol's generator, so that one fault cannot hide in both.
"""

import itertools
import re
import sys
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path

ROOTS = {"VkPhysicalDeviceFeatures2", "VkPhysicalDeviceProperties2"}
LEVELS = {
    "VkInstance": "INSTANCE", "VkPhysicalDevice": "INSTANCE",
    "VkDevice": "DEVICE", "VkQueue": "DEVICE", "VkCommandBuffer": "DEVICE",
}

# Any one of the inner lists, with all of its names.
Condition = list[list[str]]


def is_vulkan(element: ET.Element) -> bool:
    return "vulkan" in element.get("api", element.get("supported", "vulkan")).split(",")


def both(left: Condition, right: Condition) -> Condition:
    return [a + b for a, b in itertools.product(left, right)]


def parse_condition(tokens: list[str]) -> Condition:
    """Consume tokens up to a closing bracket. '+' is and, ',' is or, from left to right."""
    result: Condition = [[]]
    operator = "+"
    while tokens and (token := tokens.pop(0)) != ")":
        if token in "+,":
            operator = token
            continue
        operand = parse_condition(tokens) if token == "(" else [[token]]
        result = both(result, operand) if operator == "+" else result + operand
    return result


def plain_names(text: str) -> str:
    """Newer registries divide each version into parts, such as VK_BASE_VERSION_1_0."""
    return re.sub(r"VK_[A-Z]+_VERSION_1_", "VK_VERSION_1_", text)


def requirements(registry: ET.Element) -> Iterator[tuple[ET.Element, ET.Element, Condition]]:
    """Yield each version or extension, each of its blocks, and when that block applies."""
    for source in filter(is_vulkan, registry.findall("feature") + registry.findall("extensions/extension")):
        for block in filter(is_vulkan, source.findall("require")):
            condition: Condition = [[source.attrib["name"]]]
            for key in ("depends", "feature", "extension"):
                tokens = re.findall(r"[\w:]+|[+,()]", block.get(key, ""))
                condition = both(condition, parse_condition(tokens))
            yield source, block, condition


def quote(names: list[str]) -> str:
    return "{" + "".join(f'"{name}", ' for name in dict.fromkeys(names)) + "NULL}"


def command_rows(registry: ET.Element) -> Iterator[str]:
    commands = [command for command in registry.findall("commands/command") if is_vulkan(command)]
    first_types = {c.findtext("proto/name"): c.findtext("param/type", "") for c in commands}
    aliases = {c.get("name"): c.get("alias") for c in commands if c.get("alias")}
    for _, block, condition in requirements(registry):
        for name in (command.attrib["name"] for command in block.findall("command")):
            level = LEVELS.get(first_types[aliases.get(name, name)], "GLOBAL")
            for needs in condition:
                yield f'{{"{name}", REGISTRY_{level}, {quote(needs)}}},'


def member_paths(structs: dict[str, ET.Element], name: str) -> Iterator[str]:
    for member in filter(is_vulkan, structs[name].findall("member")):
        member_name, kind = member.findtext("name", ""), member.findtext("type", "")
        if member_name == "sType" or "*" in (member.findall("type")[0].tail or ""):
            continue
        if kind in structs:
            yield from (f"{member_name}.{path}" for path in member_paths(structs, kind))
        else:
            yield member_name


def struct_rows(registry: ET.Element) -> Iterator[str]:
    structs = {s.attrib["name"]: s for s in registry.findall("types/type[@category='struct']")}
    sources: dict[str, list[str]] = {}
    for source, block, _ in requirements(registry):
        # Only vulkan_core.h is included.
        if source.get("platform") or source.get("provisional"):
            continue
        for name in (kind.attrib["name"] for kind in block.findall("type")):
            if name in structs:
                sources.setdefault(structs[name].get("alias", name), []).append(source.attrib["name"])

    for name, names in sources.items():
        roots = ROOTS & {name, *structs[name].get("structextends", "").split(",")}
        if not roots:
            continue
        type_name = structs[name].findall("member")[0].attrib["values"]
        holds_features = "VkPhysicalDeviceFeatures2" in roots
        yield f'{{"{name}", {type_name}, sizeof({name}), {int(holds_features)},'
        yield " (const struct registry_member[]){"
        for path in member_paths(structs, name):
            yield f'  {{"{path}", offsetof({name}, {path}), sizeof((({name} *)0)->{path})}},'
        yield f"  {{NULL}}}}, {quote(names)}}},"


def main() -> None:
    registry = ET.fromstring(plain_names(Path(sys.argv[1]).read_text(encoding="utf-8")))
    extensions = [e.attrib["name"] for e in registry.findall("extensions/extension") if is_vulkan(e)]
    lines = [
        '#include "tests/render/client/support/registry.h"',
        "const struct registry_command registry_commands[] = {", *command_rows(registry), "{NULL}};",
        "const struct registry_struct registry_structs[] = {", *struct_rows(registry), "{NULL}};",
        f"const char *const registry_extensions[] = {quote(extensions)};",
    ]
    Path(sys.argv[2]).write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
