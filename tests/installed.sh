#!/bin/sh
# Usage: installed.sh PREFIX
# Uses an installed Heapscope as its users do, from a folder that has nothing else in it.
set -eu

source=$(cd "$(dirname "$0")/.." && pwd)
prefix=$1
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export PATH="$prefix/bin:$PATH" PKG_CONFIG_PATH="$prefix/lib/pkgconfig"

expect() {
    wanted=$1
    shift
    "$@" >output
    grep -qF -- "$wanted" output && return
    echo "expected '$wanted' from: $*" >&2
    exit 1
}

for file in man/man1/heapscope.1 bash-completion/completions/heapscope \
    zsh/site-functions/_heapscope heapscope/heapscope.gdb doc/heapscope/commands.md; do
    test -s "$prefix/share/$file"
done

for demo in $(heapscope demo | cut -d' ' -f1); do
    heapscope demo "$demo" --script >demo.sim
    # Some demos end in a failure, which is their lesson.
    heapscope sim demo.sim --trace >trace 2>/dev/null || test $? = 1
    grep -q '"step": 2,' trace
done
expect 42 heapscope decode -r ocaml 85
expect %phobos heapscope print - frame2.slot0 <"$source/dumps/samples/newmars.core.zst"

sed -n 's/^HS_PUBLIC.*[ *]\(hs_[a-z_]*\)(.*/\1/p' "$prefix/include/heapscope.h" | sort >declared
nm -D --defined-only "$prefix/lib/libheapscope.so" | cut -d' ' -f3 | sort | diff declared -

# The example's output stands in docs/library.md, between ```text and the next fence.
# shellcheck disable=SC2046 # one word a flag
cc -Wall -Werror -o example "$source/docs/example.c" $(pkg-config --cflags --libs heapscope)
LD_LIBRARY_PATH=$prefix/lib ./example >output
awk '/^```/ { inside = /text$/; next } inside' "$source/docs/library.md" | diff - output
echo "the installation in $prefix works"
