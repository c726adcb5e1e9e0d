#!/bin/sh
# Times `find` over each firmware folder, beside unpacking its DEX files and beside baksmali and grep.
#
# usage: benches/find.sh OATTOOL FIRMWARE...
#
# "unpack" is `unzip -p` of the DEX files of every APK and JAR, and of the package in every .capex, two at
# a time; it leaves out the DEX files in compiled files and packages. baksmali runs once, on what
# `extract-dex --all` gave; BAKSMALI=no leaves it out.
# Other times are medians of $RUNS runs (default 7). Needs hyperfine and GNU tools.
. "$(dirname "$0")/setup.sh"

callee='Landroid/text/TextUtils;->isEmpty(Ljava/lang/CharSequence;)Z'
for firmware; do
    basename "$firmware"
    find "$firmware" \( -name '*.apk' -o -name '*.jar' -o -name '*.capex' \) -print0 > "$work/archives"
    hyperfine --style none --warmup 1 --runs "${RUNS:-7}" --ignore-failure --export-csv "$work/times" \
        --command-name unpack "xargs -0 -P 2 -I @ unzip -p @ 'classes*.dex' original_apex < $work/archives" \
        --command-name class "'$tool' find '$firmware' --class android.app.Activity" \
        --command-name string "'$tool' find '$firmware' --string package" \
        --command-name callers "'$tool' find '$firmware' --callers '$callee'" \
        --command-name inliners "'$tool' find '$firmware' --inliners '$callee'" 2> /dev/null
    for name in unpack class string callers inliners; do
        printf '  %-20s %9.0f ms\n' "$name" "$(median_ms "$name")"
    done
    /usr/bin/time -f %M -o "$work/memory" "$tool" find "$firmware" --callers "$callee" > /dev/null 2>&1 || true
    printf '  %-20s %9d MiB\n' 'peak of callers' "$(($(tail -n 1 "$work/memory") / 1024))"
    [ "${BAKSMALI:-yes}" = yes ] || continue
    "$tool" extract-dex --all "$firmware" -o "$work/dex" > /dev/null 2>&1 || true
    start=$(date +%s%3N)
    find "$work/dex" -name '*.dex' | while read -r dex; do
        baksmali disassemble --output "$work/smali" "$dex"
        grep -rF "$callee" "$work/smali" > /dev/null || true
        rm -rf "$work/smali"
    done
    printf '  %-20s %9d ms\n' 'baksmali and grep' "$(($(date +%s%3N) - start))"
    rm -rf "$work/dex"
done
