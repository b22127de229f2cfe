#!/bin/bash
# Usage: run-unit-tests.sh PROGRAM...
# Runs cmocka programs: one line for each that passes, the whole output of each that does not.
set -uo pipefail

passed=0 failed=0 skipped=0
for program; do
	output=$(timeout 600 "$program" 2>&1 </dev/null)
	status=$?
	ok=$(grep -c '^\[       OK \]' <<<"$output")
	started=$(grep -c '^\[ RUN      \]' <<<"$output")
	skips=$(awk '/^\[  SKIPPED \] [0-9]+ test/ { n += $4 } END { print n + 0 }' <<<"$output")
	[[ ${CI-} != true ]] || skips=0
	bad=$((started - ok - skips))
	# A sanitizer can object after the last test has passed.
	((bad == 0 && (status != 0 || started == 0))) && bad=1

	((bad + skips == 0)) || echo "$output"
	printf '%-40s %s\n' "$program" "$( ((bad)) && echo FAILED || echo "ok ($ok)")"
	((passed += ok, failed += bad, skipped += skips))
done

echo "unit: $passed passed, $failed failed, $skipped skipped"
((failed == 0))
