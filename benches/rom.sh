#!/bin/sh
# Times `deodex` on each firmware folder, against `extract-dex --jar` plus `cp -r` of its archives.
#
# usage: benches/rom.sh OATTOOL FIRMWARE...
#
# Input and output lie in $TMPFS (default /dev/shm). Each time is the median of $RUNS runs (default
# 10). Needs hyperfine and GNU tools.
. "$(dirname "$0")/setup.sh"

printf '%-18s %9s %9s %10s %6s %9s %12s\n' \
    firmware 'cp -r ms' '--jar ms' 'deodex ms' ratio 'peak MiB' 'largest MiB'
for firmware; do
    rm -rf "$work/in" "$work/archives" "$work/out"
    cp -r "$firmware" "$work/in"
    mkdir "$work/archives"
    (cd "$work/in" && find . -type f \( -name '*.apk' -o -name '*.jar' \) \
        -exec cp --parents -t "$work/archives" {} +)
    hyperfine --shell none --style none --warmup 1 --runs "${RUNS:-10}" --export-csv "$work/times" \
        --prepare "rm -rf '$work/out'" \
        --command-name cp "cp -r '$work/archives' '$work/out'" \
        --command-name jar "'$tool' extract-dex '$work/in' -o '$work/out' --jar" \
        --command-name deodex "'$tool' deodex '$work/in' -o '$work/out'" 2> "$work/log" ||
        { cat "$work/log" >&2; exit 1; }
    rm -rf "$work/out"
    env time -f %M -o "$work/peak" "$tool" deodex "$work/in" -o "$work/out" > /dev/null
    largest=$(find "$work/out" -type f -printf '%s\n' | sort -n | tail -n 1)
    awk -F, -v name="$(basename "$firmware")" -v peak="$(cat "$work/peak")" -v largest="$largest" '
        { ms[$1] = $4 * 1000 }
        END { printf "%-18s %9.1f %9.1f %10.1f %6.2f %9.1f %12.1f\n", name, ms["cp"], ms["jar"],
              ms["deodex"], ms["deodex"] / (ms["cp"] + ms["jar"]), peak / 1024, largest / 1048576 }
    ' "$work/times"
done
