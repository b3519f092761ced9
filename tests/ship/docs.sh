#!/bin/bash
# CI's check of the docs accepts this tree, and refuses each kind of fault in a small one.
# shellcheck source=tests/ship/cases.sh disable=SC2016
. "$(dirname "$0")/cases.sh"

# check_with FILE TEXT checks a README and one page, with the text added to that file.
check_with() {
    local tree
    tree=$(mktemp -d -p "$scratch")
    mkdir -p "$tree/docs/manual"
    echo '[Page](docs/manual/page.md)' >"$tree/README.md"
    echo '# Page' >"$tree/$page"
    printf '\n%s\n' "$2" >>"$tree/$1"
    python3 .ci/docs.py "$tree"
}

# refuses FILE TEXT PATTERN: with the text added to the file, the check fails and prints the pattern.
refuses() {
    if check_with "$1" "$2" 2>"$scratch/faults"; then
        echo "the check accepts '$2' in $1" >&2
        return 1
    fi
    prints "$3" cat "$scratch/faults"
}

page=docs/manual/page.md

accepts_the_tree() {
    python3 .ci/docs.py
}

follows_githubs_rules_for_anchors() {
    check_with $page $'## QEMU\'s `--vnc_size`, & [more](#page) (ü)\n[a](#qemus---vnc_size--more-%C3%BC)'
    check_with $page $'## Page\n## Page\n[a](#page-1) [b](page.md#page-2) [c](/README.md) [d](../manual/)'
}

passes_over_code_and_other_sites() {
    check_with $page $'`[a](gone.md)` [b](https://example.org/gone.md#x)\n\n    [c](gone.md)\n\n```\n[d](gone.md)\n```'
}

refuses_a_dead_link() {
    refuses README.md '[a](docs/gone.md)' "README.md links to 'docs/gone.md', which is not in the tree"
    refuses $page $'[two\nlines](README.md)' "page.md links to 'README.md'"
    refuses $page '[![a](gone.png)](page.md)' "links to 'gone.png'"
    refuses $page '[a](../../..)' 'not in the tree'
    refuses $page '[a]()' 'not in the tree'
    refuses $page $'[a][b]\n\n[b]: gone.md' "links to 'gone.md'"
    refuses $page '[a][b]' 'links to \[b\], which it does not define'
}

refuses_a_dead_anchor() {
    refuses README.md '[a](docs/manual/page.md#gone)' 'page.md has no such heading'
    refuses $page '[a](#page-1)' 'page.md has no such heading'
    refuses $page $'```\n# comment\n```\n[a](#comment)' 'page.md has no such heading'
}

# The page's heading is two words.
refuses_a_long_page() {
    check_with $page "$(seq 1998)"
    refuses $page "$(seq 1999)" 'page.md has 2001 words'
}

refuses_a_page_that_nothing_leads_to() {
    refuses docs/lost.md '[itself](lost.md) [up](../README.md)' 'lost.md cannot be reached'
}

the_man_page_lists_every_quirk() {
    diff <(grep -oP '\{VT_QUIRK_\w+, "\K\w+' protocol/quirks.c | sort) \
        <(grep -oP '^\.BR \K\w+(?= " \((guest|host))' docs/man/vitrine.7 | sort)
}

run_cases accepts_the_tree follows_githubs_rules_for_anchors passes_over_code_and_other_sites refuses_a_dead_link \
    refuses_a_dead_anchor refuses_a_long_page refuses_a_page_that_nothing_leads_to the_man_page_lists_every_quirk
