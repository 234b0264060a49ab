#!/usr/bin/env bash
# TPC-H Q1 and Q6 on encrypted lineitem.
#
#   bash tpch.sh mysql://user@host/db [lineitem.tbl]
#
# It needs a key (silca keygen), and replaces the table lineitem. The server does the sums.
set -euo pipefail
here=$(dirname "$0")
db=$1
lineitem=${2:-$here/lineitem.csv}

# Q1 multiplies encrypted columns by each other, which the server cannot do. So the products are computed before
# encryption, and `silca query` finds them in the query as it is written.
q1=(
  --encrypt 'l_quantity,l_extendedprice,l_discount,l_tax'
  --derive 'disc_price=l_extendedprice*(1-l_discount)'
  --derive 'charge=disc_price*(1+l_tax)'
)
silca warm --for "$lineitem" "${q1[@]}"
silca encrypt "$lineitem" "${q1[@]}" --table lineitem --db "$db" --replace \
  --sum-index l_quantity,l_extendedprice,l_discount,disc_price,charge
silca query --db "$db" - <"$here/q1.sql"

# Q6 filters on discount and quantity, so they stay readable. The discount then weights the encrypted price.
silca encrypt "$lineitem" --clear l_quantity,l_discount --table lineitem --db "$db" --replace
silca query --db "$db" - <"$here/q6.sql"
