"""Checks README.md and the Markdown pages under docs/: docs.py [ROOT]

Every link and anchor must resolve as it does on GitHub, every page must be reachable from the README, and no
page may be too long. Links to other sites are not followed.
"""
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator
from urllib.parse import unquote, urlsplit

README = Path('README.md')
MAX_WORDS = 2000

FENCED_CODE = re.compile(r'^ *(`{3,}|~{3,}).*?^ *\1', re.MULTILINE | re.DOTALL)
INDENTED_CODE = re.compile(r'(?<=\n\n)(?: {4}.*\n)+')
COMMENT = re.compile(r'<!--.*?-->', re.DOTALL)
CODE_SPAN = re.compile(r'(`+)((?:(?!\n\n).)+?)\1', re.DOTALL)
HEADING = re.compile(r'^#{1,6} +(.*?)(?: +#+)? *$', re.MULTILINE)
# It begins after the link's text, so that an image inside a link gives both targets.
INLINE_TARGET = re.compile(r'\]\(\s*<?([^\s)>]*)[^)]*\)')
DEFINITION = re.compile(r'^ {0,3}\[([^\]]+)\]: +<?([^\s>]+)', re.MULTILINE)
REFERENCE = re.compile(r'\[([^\]]+)\]\[([^\]]*)\]')


@dataclass
class Page:
    words: int
    anchors: set[str]
    targets: list[str]
    undefined_labels: list[str]


def anchors_of(prose: str) -> set[str]:
    """GitHub keeps a heading's letters, digits, '_' and '-', makes each space a '-', and numbers repeats."""
    anchors: set[str] = set()
    for heading in HEADING.findall(prose):
        stem = re.sub(r'[^\w -]', '', INLINE_TARGET.sub('', heading).lower()).replace(' ', '-')
        anchor, repeats = stem, 0
        while anchor in anchors:
            repeats += 1
            anchor = f'{stem}-{repeats}'
        anchors.add(anchor)
    return anchors


def read_page(path: Path) -> Page:
    text = path.read_text(encoding='utf-8')
    prose = COMMENT.sub('', INDENTED_CODE.sub('', FENCED_CODE.sub('', text)))
    plain = CODE_SPAN.sub('code', prose)
    definitions = {label.lower(): target for label, target in DEFINITION.findall(plain)}
    labels = [label or words for words, label in REFERENCE.findall(plain)]
    return Page(words=len(text.split()), anchors=anchors_of(prose),
                targets=[*INLINE_TARGET.findall(plain), *definitions.values()],
                undefined_labels=[label for label in labels if label.lower() not in definitions])


def local_links(name: Path, page: Page) -> Iterator[tuple[str, Path, str]]:
    """Each link that names no other site: as it is written, its file from the root, and its anchor."""
    for target in page.targets:
        url = urlsplit(target)
        if url.scheme or url.netloc:
            continue
        path = unquote(url.path) or name.name
        folder = Path() if path.startswith('/') else name.parent
        yield target, Path(os.path.normpath(folder / path.lstrip('/'))), unquote(url.fragment)


def check_links(root: Path, pages: dict[Path, Page]) -> Iterator[str]:
    for name, page in pages.items():
        for label in page.undefined_labels:
            yield f'{name} links to [{label}], which it does not define'
        for target, file, anchor in local_links(name, page):
            if not target or '..' in file.parts or not (root / file).exists():
                yield f"{name} links to '{target}', which is not in the tree"
            elif anchor and (file not in pages or anchor not in pages[file].anchors):
                yield f"{name} links to '{target}', but {file} has no such heading"


def check_reach(pages: dict[Path, Page]) -> Iterator[str]:
    reached = [README]
    for name in reached:
        for _, file, _ in local_links(name, pages[name]):
            if file in pages and file not in reached:
                reached.append(file)
    for name in pages:
        if name not in reached:
            yield f'{name} cannot be reached from {README}; link to it'


def check_lengths(pages: dict[Path, Page]) -> Iterator[str]:
    for name, page in pages.items():
        if page.words > MAX_WORDS:
            yield f'{name} has {page.words} words, more than {MAX_WORDS}; cut or split it'


def main(arguments: list[str]) -> int:
    root = Path(arguments[0]) if arguments else Path(__file__).resolve().parents[1]
    paths = [root / README, *sorted((root / 'docs').rglob('*.md'))]
    pages = {path.relative_to(root): read_page(path) for path in paths}
    faults = [*check_links(root, pages), *check_reach(pages), *check_lengths(pages)]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == '__main__':
    sys.exit(main(sys.argv[1:]))
