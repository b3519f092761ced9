"""markdown.py block|line PAGE PATTERN prints the page's one indented block, or line of one, that matches."""

import re
import sys
import textwrap
from pathlib import Path

kind, page, pattern = sys.argv[1:]
blocks = [textwrap.dedent(text) for text in re.findall(r"(?<=\n\n)(?: {4}.*\n)+", Path(page).read_text())]
candidates = blocks if kind == "block" else "".join(blocks).splitlines()
found = [text for text in candidates if re.search(pattern, text, re.MULTILINE)]
if len(found) != 1:
    sys.exit(f"{page} has {len(found)} {kind}s that match /{pattern}/; make the test's pattern pick one")
print(found[0].rstrip())
