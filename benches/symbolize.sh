#!/bin/sh
# Times `symbolize --root` on a log of 100,000 frames, against one of 1,000 in the same files.
#
# usage: benches/symbolize.sh OATTOOL FIRMWARE...
#
# The frames lie at random places of random methods, and have the shape of that release's tombstones.
# There are three long logs. In `distinct` few frames are the same. `named` adds `(NAME+N)` to each of
# those, and is compared with its own first 1,000. `repeated` is the short log 100 times over, as a
# real one repeats its frames.
# All have every OAT file with code, or of the $FILES largest. Needs hyperfine and GNU tools.
. "$(dirname "$0")/setup.sh"

number() { grep -o "\"$1\":[0-9]*" "$work/info" | head -n 1 | cut -d: -f2; }

# For each compiled method of a file: its first pc, its size, the name of its code, and the rest of
# its frame. A device has the file unpacked, and one name for code that methods share.
methods() {
    "$tool" info --json "$1/$2" > "$work/info" 2> /dev/null || return 0
    text=$(($(number data_address) + $(number executable_offset)))
    if [ "$(number version)" -lt 64 ]; then origin=$text offset=; else origin=0 offset=$(printf ' (offset 0x%x)' $text); fi
    "$tool" list --methods --json "$1/$2" 2> /dev/null |
        sed -n 's/.*"name":"\{0,1\}\([^(",]*\).*"code_size":\([0-9][0-9]*\),"address":\([0-9]*\).*/\3 \2 \1/p' |
        awk -v origin="$origin" -v rest="/${2%.[gx]z}$offset" '
            !($1 in name) { own = $NF; if (sub(/;->/, ".", own)) own = substr(own, 2); gsub("/", ".", own); name[$1] = own }
            { print $1 - origin, $2, name[$1], rest }'
}

write_logs() {
    find "$1" -type f -regextype egrep -regex '.*\.(oat|odex)(\.gz|\.xz)?' -printf '%s %P\n' | sort -rn |
        head -n "${FILES:-1000}" | while read -r _ file; do methods "$1" "$file"; done > "$work/methods"
    awk -v named="$work/named" '{ method[NR] = $0 } !seen[$4]++ { first[files++] = NR } END {
        srand(1)
        for (frame = 0; frame < 100000; frame++) {
            $0 = method[frame < files ? first[frame] : 1 + int(rand() * NR)]
            offset = int(rand() * $2)
            line = sprintf("    #%02d pc %08x  %s %s %s", frame % 40, $1 + offset, $4, $5, $6)
            print line
            print line ($3 == "null" ? "" : " (" $3 "+" offset ")") > named
        } }' "$work/methods" > "$work/distinct"
    head -n 1000 "$work/distinct" > "$work/short"
    head -n 1000 "$work/named" > "$work/short-named"
    for _ in $(seq 100); do cat "$work/short"; done > "$work/repeated"
}

check_answers() {
    for log in distinct named; do
        found=$("$tool" symbolize --root "$1" "$work/$log" 2> /dev/null | grep -v 'contradicts this' | grep -c '+0x' || true)
        [ "$found" = 100000 ] || { echo "$1: only $found frames of the $log log were found" >&2; exit 1; }
    done
}

printf '%-16s %9s %12s %9s %6s %9s\n' firmware '1,000 ms' 'distinct ms' distinct named repeated
for firmware; do
    write_logs "$firmware"
    check_answers "$firmware"
    # The logs take turns, so that other load falls on all of them.
    for _ in $(seq "${ROUNDS:-21}"); do
        hyperfine --shell none --style none --runs 1 --export-csv "$work/round" \
            --parameter-list log short,distinct,short-named,named,repeated \
            -n '{log}' "'$tool' symbolize --root '$firmware' '$work/{log}'" 2> /dev/null
        cat "$work/round"
    done > "$work/times"
    awk -v name="$(basename "$firmware")" -v short="$(median_ms short)" -v distinct="$(median_ms distinct)" \
        -v short_named="$(median_ms short-named)" -v named="$(median_ms named)" \
        -v repeated="$(median_ms repeated)" 'BEGIN {
        printf "%-16s %9.1f %12.1f %9.2f %6.2f %9.2f\n", name, short, distinct, distinct / short,
            named / short_named, repeated / short }'
done
