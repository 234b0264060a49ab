#!/usr/bin/env bash
# Fans the parts of a CSV file out to writers that hold only the public key, with GNU parallel.
#
#   bash parallel.sh mysql://user@host/db big.csv [WRITERS] [PART_SIZE]
#
# Run it as the key's owner. Each writer gets a home of its own, and nothing else coordinates them. For writers on other
# machines, import the key there and add --sshloginfile to parallel. parallel cuts the file at line breaks, so no field
# may hold one. Each part is all or nothing by itself: if one fails, the others stay loaded.
set -euo pipefail
export db=$1
file=$2
writers=${3:-2}
part_size=${4:-100M}
work=$(mktemp -d)
export work
trap 'rm -rf "$work"' EXIT

# One schema for all, so that no part makes guesses of its own.
silca schema "$file" >"$work/schema.json"
for writer in $(seq "$writers"); do
  silca key export --public | silca key import - --home "$work/$writer" --quiet
done

# shellcheck disable=SC2016 # parallel expands these
parallel --pipepart -a "$file" --block "$part_size" --header : --jobs "$writers" --halt soon,fail=1 \
  'silca encrypt - --home "$work"/{%} --schema "$work/schema.json" --db "$db" --append --threads 1 --quiet'
