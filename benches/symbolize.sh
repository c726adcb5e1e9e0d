#!/bin/sh
# Times `symbolize --root` on a log of 100,000 frames, against one of 1,000 in the same files.
#
# usage: benches/symbolize.sh OATTOOL FIRMWARE...
#
# The frames lie at random places of random methods, and have the shape of that release's tombstones.
# In one long log few are the same. The other repeats the short log, as a real one repeats its frames.
# All have every OAT file with code, or of the $FILES largest. Needs hyperfine and GNU tools.
. "$(dirname "$0")/setup.sh"

number() { grep -o "\"$1\":[0-9]*" "$work/info" | head -n 1 | cut -d: -f2; }

# For each compiled method of a file: its first pc, its size, and the rest of its frame.
methods() {
    "$tool" info --json "$1/$2" > "$work/info" 2> /dev/null || return 0
    text=$(($(number data_address) + $(number executable_offset)))
    if [ "$(number version)" -lt 64 ]; then origin=$text offset=; else origin=0 offset=$(printf ' (offset 0x%x)' $text); fi
    "$tool" list --methods --json "$1/$2" 2> /dev/null |
        sed -n 's/.*"code_size":\([0-9][0-9]*\),"address":\([0-9]*\).*/\2 \1/p' |
        awk -v origin="$origin" -v rest="/$2$offset" '{ print $1 - origin, $2, rest }'
}

printf '%-16s %10s %12s %6s %12s %6s\n' firmware '1,000 ms' 'distinct ms' ratio 'repeated ms' ratio
for firmware; do
    find "$firmware" -type f \( -name '*.oat' -o -name '*.odex' \) -printf '%s %P\n' | sort -rn |
        head -n "${FILES:-1000}" | while read -r _ file; do methods "$firmware" "$file"; done > "$work/methods"
    awk '{ method[NR] = $0 } !seen[$3]++ { first[files++] = NR } END {
        srand(1)
        for (frame = 0; frame < 100000; frame++) {
            $0 = method[frame < files ? first[frame] : 1 + int(rand() * NR)]
            printf "    #%02d pc %08x  %s %s %s\n", frame % 40, $1 + int(rand() * $2), $3, $4, $5
        } }' "$work/methods" > "$work/large"
    head -n 1000 "$work/large" > "$work/small"
    for _ in $(seq 100); do cat "$work/small"; done > "$work/repeated"
    named=$("$tool" symbolize --root "$firmware" "$work/large" 2> /dev/null | grep -c '+0x')
    [ "$named" = 100000 ] || { echo "$firmware: only $named frames were named" >&2; exit 1; }
    # The three take turns, so that other load falls on all of them.
    for _ in $(seq "${ROUNDS:-21}"); do
        hyperfine --shell none --style none --runs 1 --export-csv "$work/round" \
            -n small "'$tool' symbolize --root '$firmware' '$work/small'" \
            -n large "'$tool' symbolize --root '$firmware' '$work/large'" \
            -n repeated "'$tool' symbolize --root '$firmware' '$work/repeated'" 2> /dev/null
        cat "$work/round"
    done > "$work/times"
    awk -v name="$(basename "$firmware")" -v small="$(median_ms small)" -v large="$(median_ms large)" \
        -v repeated="$(median_ms repeated)" 'BEGIN {
        printf "%-16s %10.1f %12.1f %6.2f %12.1f %6.2f\n", name, small, large, large / small, repeated, repeated / small }'
done
