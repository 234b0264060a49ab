#!/usr/bin/env bash
# Fans a CSV file out to writers that get only the public key, with GNU parallel. docs/scale.md says more.
#
#   bash parallel.sh mysql://user@host/db big.csv [WRITERS] [PART_BYTES]
#
# WRITERS is a number of processes on this machine, or parallel's ssh logins, as in 4/ann@one,4/ann@two. A remote writer
# needs bash as its shell, silca on its path, and the database's password in its own ~/.my.cnf.
#
# Run it as the key's owner. Each part is all or nothing by itself: if one fails, the others stay loaded.
set -euo pipefail
export db=$1
file=$2
writers=${3:-2}
part_bytes=${4:-100M}
[[ $writers =~ ^[0-9]+$ ]] && writers="$writers/:"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# One schema for all, so that no part makes guesses of its own. Edit it here to seal or derive columns.
silca schema "$file" >"$work/schema.json"
silca key export --public >"$work/public.key"

# A part starts with the key and the schema, a line each, so nothing has to be copied to a writer beforehand.
load_part() (
  set -euo pipefail
  home=$(mktemp -d)
  trap 'rm -rf "$home"' EXIT
  IFS= read -r key
  IFS= read -r schema
  printf '%s' "$key" | silca key import - --home "$home" --quiet
  printf '%s' "$schema" >"$home/schema.json"
  silca encrypt - --home "$home" --schema "$home/schema.json" --db "$db" --append --threads 1 --quiet
)
export -f load_part

# parallel would cut at any line break, so it is told to cut at a mark that parts.js puts between whole rows.
mark="end-of-part-$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')"
node "$(dirname "$0")/parts.js" "$file" "$work/public.key" "$work/schema.json" "$part_bytes" "$mark" |
  PARALLEL_SHELL=$BASH parallel --pipe -N1 --recend "$mark" --removerecsep --block "$part_bytes" \
    --sshlogin "$writers" --env load_part --env db --halt soon,fail=1 load_part
