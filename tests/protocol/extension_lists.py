#!/usr/bin/python3
"""extension_lists.py VK.XML: each extension of the registry is carried, or the manual says why it is not."""
import fnmatch
import pathlib
import re
import sys
from xml.etree import ElementTree

SOURCE = pathlib.Path(__file__).resolve().parents[2]


def left_out():
    section = (SOURCE / 'docs/manual/extensions.md').read_text().split('\n## Left out\n')[1].split('\n## ')[0]
    return re.findall(r'`(VK_[\w*]+)`', section)


def check(name, offenders):
    for offender in offenders:
        print(offender, file=sys.stderr)
    print('[  FAILED  ]' if offenders else '[       OK ]', name)
    return not offenders


def main():
    registry = ElementTree.parse(sys.argv[1])
    known = [extension.get('name') for extension in registry.iterfind('extensions/extension')
             if 'vulkan' in extension.get('supported').split(',')]
    carried = re.findall(r'^VK_\w+', (SOURCE / 'protocol/extensions.txt').read_text(), re.MULTILINE)
    named = {name for pattern in left_out() for name in fnmatch.filter(known, pattern)}
    assert len(known) > 300
    return not all([
        check('each_extension_is_carried_or_left_out',
              [f'{name} is neither in protocol/extensions.txt nor left out in docs/manual/extensions.md'
               for name in known if name not in carried and name not in named]),
        check('none_is_both', [f'{name} is carried and left out' for name in carried if name in named]),
    ])


if __name__ == '__main__':
    sys.exit(main())
