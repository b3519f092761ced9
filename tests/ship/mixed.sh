#!/bin/bash
# Runs the rendering and enumeration tests with the guest built on one Debian release and the host on the other.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"
