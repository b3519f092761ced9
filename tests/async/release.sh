#!/bin/bash
# Runs release_test on release 0.2.0, which it builds once.
# shellcheck source=tests/ship/cases.sh
. "$(dirname "$0")/../ship/cases.sh"
set -e

build_release 0.2.0
released=$(release_folder 0.2.0)/build
VITRINE_TEST_HOST=$released/host/vitrine-host VITRINE_TEST_ICD=$released/guest/vitrine_icd.json \
    "$build/tests/async/release_test"
