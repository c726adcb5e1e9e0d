#!/bin/sh
# Times `verify` on each form of a ROM, against unpacking that with its usual programs and then
# running on the folder.
#
# usage: benches/forms.sh OATTOOL FORM...
#
# A FORM is known by its name: ext4*.img, erofs*.img, sparse*.img, super*.img (sparse, with EROFS), a
# folder of sparse chunks, *.tgz and *.tar.md5 (of such a super image), factory*.zip, *payload*.zip,
# *blocks*.zip, or another ZIP of plain files. Only the system partition is unpacked. Each time is the
# median of $RUNS runs (default 3). Needs hyperfine, e2fsprogs, erofs-utils, simg2img, brotli, lz4,
# and PyPI's payload-dumper and liblp.
. "$(dirname "$0")/setup.sh"

ext4="mkdir tree && debugfs -R 'rdump / tree' raw.img"
erofs='fsck.erofs --extract=tree'
super="simg2img super.img raw.img && lpunpack -p system_a raw.img && $erofs system_a.img"
# What sdat2img does: each `new` range of the list takes the next blocks of the data.
blocks='exec 3< system.new.dat; for range in $(sed -n "s/^new [0-9]*,//p" system.transfer.list | sed -E "s/([0-9]+),([0-9]+),?/\1:\2 /g"); do
    dd of=raw.img bs=4096 seek=${range%:*} count=$((${range#*:} - ${range%:*})) conv=notrunc <&3; done;
    truncate -s $(($(sed -n 2p system.transfer.list) * 4096)) raw.img'

printf '%-18s %10s %12s %10s %9s\n' form 'direct ms' 'unpacked ms' 'folder ms' 'heap MiB'
for form; do
    form=$(realpath "$form")
    case $(basename "$form") in
        ext4*) unpack="ln -s '$form' raw.img && $ext4" ;;
        erofs*) unpack="$erofs '$form'" ;;
        sparse*) unpack="simg2img '$form' raw.img && $ext4" ;;
        super*) unpack="ln -s '$form' super.img && $super" ;;
        *.tgz) unpack="tar -xf '$form' --transform 's,.*/,,' && $super" ;;
        *.tar.md5) unpack="tar -xf '$form' && lz4 -q super.img.lz4 super.img && $super" ;;
        factory*) unpack="unzip -qj '$form' && unzip -q image-*.zip && simg2img system.img raw.img && $ext4" ;;
        *payload*) unpack="unzip -q '$form' && payload_dumper --partitions system --out . payload.bin && mv system.img raw.img && $ext4" ;;
        *blocks*) unpack="unzip -q '$form' && brotli -d system.new.dat.br && $blocks && $ext4" ;;
        *.zip) unpack="unzip -q '$form' -d tree" ;;
        *) unpack="simg2img '$form'/* raw.img && $ext4" ;;
    esac
    printf 'set -e; cd "%s/in"; %s\n' "$work" "$unpack" > "$work/unpack"
    hyperfine --style none --runs "${RUNS:-3}" --ignore-failure --export-csv "$work/times" \
        --prepare true --command-name direct "'$tool' verify '$form'" \
        --prepare "rm -rf '$work/in'; mkdir '$work/in'" \
        --command-name unpacked "sh '$work/unpack' && '$tool' verify '$work/in/tree'" \
        --prepare true --command-name folder "'$tool' verify '$work/in/tree'" 2> "$work/log"
    [ -n "$(ls "$work/in/tree")" ]
    # Mapped files are no heap, so this is the peak of the memory that has no file behind it.
    "$tool" verify "$form" > /dev/null 2>&1 &
    heap=0
    while now=$(awk '/^RssAnon/ { print $2 }' /proc/$!/status 2> /dev/null) && [ -n "$now" ]; do
        heap=$((now > heap ? now : heap))
    done
    printf '%-18s %10.0f %12.0f %10.0f %9d\n' "$(basename "$form")" "$(median_ms direct)" \
        "$(median_ms unpacked)" "$(median_ms folder)" $((heap / 1024))
done
