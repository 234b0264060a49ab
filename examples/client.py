"""The paper's client: has a trusted server encrypt a column and add it up, then checks the results.

    python3 client.py SOCKET DATABASE CKKS_HOME BGV_HOME

Before this, for each home: silca keygen --scheme silca (or silcaz), silca warm, silca udf install.
"""

import csv
import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pymysql

socket, database, ckks_home, bgv_home = sys.argv[1:]


def decrypt(home, ciphertexts):
    lines = "".join(f"{ciphertext.hex()}\n" for ciphertext in ciphertexts)
    command = [os.environ.get("SILCA", "silca"), "decrypt", "-", "--home", home]
    output = subprocess.run(command, input=lines, stdout=subprocess.PIPE, text=True, check=True).stdout
    return [Decimal(line) for line in output.splitlines()[1:]]


with open(Path(__file__).with_name("lineitem.csv"), newline="") as table:
    prices = [Decimal(row["l_extendedprice"]) for row in csv.DictReader(table)][:10]

with pymysql.connect(unix_socket=socket, user="root", database=database) as connection, connection.cursor() as cursor:
    # A replica that lacks silca.so would stop at these statements.
    cursor.execute("SET sql_log_bin = 0")
    for kind, name in [("", "silca"), ("", "silcaz"), ("AGGREGATE", "silca_sum")]:
        cursor.execute(f"DROP FUNCTION IF EXISTS {name}")
        cursor.execute(f"CREATE {kind} FUNCTION {name} RETURNS STRING SONAME 'silca.so'")

    cursor.execute("CREATE TEMPORARY TABLE prices (l_extendedprice DECIMAL(15, 2))")
    cursor.executemany("INSERT INTO prices VALUES (%s)", prices)

    for function, home in [("silca", ckks_home), ("silcaz", bgv_home)]:
        cursor.execute(f"SELECT {function}(l_extendedprice) FROM prices")
        values = decrypt(home, [ciphertext for (ciphertext,) in cursor])
        cursor.execute(f"SELECT silca_sum({function}(l_extendedprice)) FROM prices")
        [total] = decrypt(home, cursor.fetchone())
        if values != prices or total != sum(prices):
            sys.exit(f"{function}: the results are wrong")
        print(f"{function}: {len(values)} values and their sum, {total}, are right")
