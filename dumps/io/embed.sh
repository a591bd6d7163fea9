#!/bin/sh
# Usage: embed.sh NAME FILE...
# Writes C that defines NAME, an array of struct hs_embedded with an entry for each file.
set -eu

echo '#include "dumps/io/embed.h"'
echo "const struct hs_embedded $1[] = {"
shift
for file; do
    name=${file##*/}
    echo "{\"${name%.*}\", \"\""
    od -An -v -to1 "$file" | sed 's/ /\\/g; s/.*/"&"/'
    echo '},'
done
echo '{0}};'
