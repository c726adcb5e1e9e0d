#!/bin/sh
# Times `extract-dex` on the VDEX files of each firmware folder, against `cp -r` of the same files.
#
# usage: benches/extract.sh OATTOOL FIRMWARE...
#
# Input and output lie in $TMPFS (default /dev/shm). The two commands take turns for $ROUNDS rounds
# (default 10), so that other load on the machine falls on both. Needs hyperfine and GNU tools.
. "$(dirname "$0")/setup.sh"

printf '%-16s %6s %7s %10s %12s %6s %9s\n' firmware files MB 'cp -r ms' 'extract ms' ratio 'peak MiB'
for firmware; do
    rm -rf "$work/in" "$work/out" "$work/times"
    mkdir "$work/in"
    (cd "$firmware" && find . -type f -name '*.vdex' -exec cp --parents -t "$work/in" {} +)
    for _ in $(seq "${ROUNDS:-10}"); do
        hyperfine --shell none --style none --warmup 1 --runs 3 --export-csv "$work/round" \
            --prepare "rm -rf '$work/out'" \
            --command-name cp "cp -r '$work/in' '$work/out'" \
            --command-name extract "'$tool' extract-dex '$work/in' -o '$work/out'" 2> "$work/log" ||
            { cat "$work/log" >&2; exit 1; }
        cat "$work/round" >> "$work/times"
    done
    rm -rf "$work/out"
    env time -f %M -o "$work/peak" "$tool" extract-dex "$work/in" -o "$work/out" > /dev/null 2>&1
    find "$work/in" -type f -printf '%s\n' | awk -v name="$(basename "$firmware")" \
        -v cp="$(median_ms cp)" -v extract="$(median_ms extract)" -v peak="$(cat "$work/peak")" '
        { bytes += $1 }
        END { printf "%-16s %6d %7.1f %10.1f %12.1f %6.2f %9.1f\n",
              name, NR, bytes / 1e6, cp, extract, extract / cp, peak / 1024 }'
done
