#!/bin/sh
# Times `extract-dex` on firmware of Android 2 to 6 against `cp -r` of the same tree, and on one app
# of Dalvik against `baksmali deodex`, which does not read the files of Android 5.
#
# usage: [APP=system/app/X.odex API=19] benches/deodex.sh OATTOOL FIRMWARE...
#
# APP is in the first FIRMWARE, and API is that firmware's API level. Input and output lie in $TMPFS
# (default /dev/shm). Needs hyperfine and GNU time, and for APP baksmali.
. "$(dirname "$0")/setup.sh"

# Prints a row for `extract-dex` of the path $2, against the command $4, which is called $3.
race() {
    rm -rf "$work/out"
    env time -f %M -o "$work/peak" "$tool" extract-dex "$2" -o "$work/out" > /dev/null 2>&1
    # baksmali skips the classes that it cannot deodex, and then exits with a failure.
    hyperfine --shell none --style none --warmup 1 --runs "${RUNS:-15}" --export-csv "$work/times" \
        --ignore-failure \
        --prepare "rm -rf '$work/out'" -n ours "'$tool' extract-dex '$2' -o '$work/out'" \
        -n theirs "$4" 2> "$work/log" || { cat "$work/log" >&2; exit 1; }
    awk -F, -v name="$1" -v other="$3" -v peak="$(cat "$work/peak")" '
        NR > 1 { ms[$1] = $4 * 1000 }
        END { printf "%-20s %10.1f %9.1f %-9s %9.1f %7.3f\n",
              name, ms["ours"], peak / 1024, other, ms["theirs"], ms["ours"] / ms["theirs"] }' "$work/times"
}

printf '%-20s %10s %9s %-9s %9s %7s\n' input 'extract ms' 'peak MiB' against 'its ms' ratio
for firmware; do
    rm -rf "$work/in"
    cp -r "$firmware" "$work/in"
    race "$(basename "$firmware")" "$work/in" 'cp -r' "cp -r '$work/in' '$work/out'"
    if [ -n "${APP:-}" ]; then
        framework=$(find "$work/in" -type d -name framework | head -n 1)
        race "$(basename "$APP")" "$work/in/$APP" baksmali \
            "baksmali deodex --api ${API:-19} -d '$framework' -o '$work/out' '$work/in/$APP'"
        APP=
    fi
done
