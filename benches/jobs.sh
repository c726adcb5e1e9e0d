#!/bin/sh
# Times the jobs that have a simpler one to be measured against, on each firmware folder.
#
# usage: benches/jobs.sh OATTOOL FIRMWARE...
#
# `patch` takes the app with the most methods. Output lies in $TMPFS (default /dev/shm).
# Each time is the median of $RUNS runs (default 7). Needs hyperfine and GNU tools.
. "$(dirname "$0")/setup.sh"

# Prints the times of the command $2 and of its baseline $3, under the name $1.
compare() {
    hyperfine --shell none --style none --warmup 1 --runs "${RUNS:-7}" --ignore-failure \
        --export-csv "$work/times" --prepare "sh -c 'rm -rf $work/out*'" \
        --command-name job "$2" --command-name base "$3" 2> "$work/log" || { cat "$work/log" >&2; exit 1; }
    awk -v name="$1" -v job="$(median_ms job)" -v base="$(median_ms base)" \
        'BEGIN { printf "  %-40s %9.1f ms %9.1f ms %7.2f\n", name, job, base, job / base }'
}

# Prints the id of a method `boolean is...()` of the app $1 that can be edited, or fails.
editable_test() {
    for id in $("$tool" list "$1" --methods | awk '/->is.*\(\)Z$/ && ++count <= 20 { print $1 }'); do
        "$tool" patch "$1" --dry-run --return "$id=true" > /dev/null 2>&1 && echo "$id" && return
    done
    return 1
}

for firmware; do
    basename "$firmware"
    compare "verify --stock, verify" "'$tool' verify '$firmware' --stock" "'$tool' verify '$firmware'"
    find "$firmware" -name '*.odex' | while read -r odex; do
        echo "$("$tool" list "$odex" --methods 2> /dev/null | grep -c -- '->') $odex"
    done | sort -rn > "$work/apps"
    while read -r _ app; do
        method=$(editable_test "$app") && break
    done < "$work/apps"
    compare "--return, --set-key: $(basename "$app")" "'$tool' patch '$app' -o $work/out.odex --return $method=true" \
        "'$tool' patch '$app' -o $work/out.odex --set-key a=b"
done
