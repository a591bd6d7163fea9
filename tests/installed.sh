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

functions_of() {
    sed -n 's/^HS_PUBLIC.*[ *]\(hs_[a-z_]*\)(.*/\1/p' "$1" | sort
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

functions_of "$prefix/include/heapscope.h" >declared
nm -D --defined-only "$prefix/lib/libheapscope.so" | cut -d' ' -f3 | sort | diff declared -

# docs/library.md has each example in a c block, with its output in the text block that follows.
awk '/^```c$/ { file = "example" ++n ".c"; next }
    /^```text$/ { file = "example" n ".out"; next }
    /^```json$/ { file = "pairs.json"; next }
    /^```/ { file = "" }
    file { print >file }' "$source/docs/library.md"
export LD_LIBRARY_PATH="$prefix/lib"
for example in example1 example2; do
    # shellcheck disable=SC2046 # one word a flag
    cc -Wall -Werror -o $example $example.c $(pkg-config --cflags --libs heapscope)
    ./$example | diff $example.out -
done

# A program is linked against a stand-in with the released library's name and functions, and then
# runs against the installed one.
released=$source/tests/data/library-1
mkdir released
functions_of "$released/heapscope.h" | sed 's/.*/void &(void) {}/' >released/stand-in.c
cc -shared -fPIC -Wl,-soname,libheapscope.so.1 -o released/libheapscope.so released/stand-in.c
cc -I"$released" -o old "$released/user.c" -Lreleased -lheapscope
./old

echo "the installation in $prefix works"
