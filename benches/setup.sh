# What the benchmark scripts start with. It takes OATTOOL off their arguments as $tool, and makes the
# folder $work.
set -eu
[ $# -ge 2 ] || { sed -n 's/^# usage/usage/p' "$0" >&2; exit 2; }
tool=$(realpath "$1")
shift
work=$(mktemp -d "${TMPFS:-/dev/shm}/oattool-bench.XXXXXX")
trap 'rm -rf "$work"' EXIT

# The median time of the command called $1, over the rounds that hyperfine wrote to $work/times.
median_ms() {
    awk -F, -v name="$1" '$1 == name { print $4 * 1000 }' "$work/times" | sort -g |
        awk '{ time[NR] = $1 } END { print (time[int((NR + 1) / 2)] + time[int(NR / 2) + 1]) / 2 }'
}
