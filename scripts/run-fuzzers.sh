#!/bin/bash
# Usage: run-fuzzers.sh SECONDS PROGRAM...
# Runs each libFuzzer program for that long. For build/fuzz/fuzz_NAME, the seeds are in
# tests/fuzz/corpus/NAME and the dictionary is tests/fuzz/NAME.dict; both are optional. What it
# finds is kept beside the program, for the next run.
set -uo pipefail

seconds=$1
shift
passed=0 failed=0
for program; do
	name=${program##*/fuzz_}
	mkdir -p "$program.corpus"
	arguments=(-max_total_time="$seconds" -timeout=30 -artifact_prefix="$program." "$program.corpus")
	[[ ! -d tests/fuzz/corpus/$name ]] || arguments+=("tests/fuzz/corpus/$name")
	[[ ! -f tests/fuzz/$name.dict ]] || arguments+=(-dict="tests/fuzz/$name.dict")

	if "$program" "${arguments[@]}" >"$program.log" 2>&1; then
		printf '%-40s %s\n' "$program" "$(grep '^Done' "$program.log")"
		((passed += 1))
	else
		tail -n 60 "$program.log"
		printf '%-40s FAILED\n' "$program"
		((failed += 1))
	fi
done

echo "fuzz: $passed passed, $failed failed"
((failed == 0))
