"""Prints what MariaDB's ODBC driver makes of a database. The queries come on stdin."""
import datetime
import decimal
import json
import sys

import pyodbc

port, user, password, database = sys.argv[1:]
connection = pyodbc.connect(f"Driver={{MariaDB Unicode}};Server=127.0.0.1;Port={port};User={user};Password={password};Database={database}")
# Python's time cannot hold MySQL's, which may be negative or over a day. And the driver has no type for JSON.
for kind in [pyodbc.SQL_TYPE_TIME, pyodbc.SQL_UNKNOWN_TYPE]:
    connection.add_output_converter(kind, repr)
cursor = connection.cursor()
print(sorted(row.table_name for row in cursor.tables(catalog=database)))
for table in ["hidden", "sale"]:
    for row in cursor.columns(table=table, catalog=database).fetchall():
        print(row[2:7], row.decimal_digits, row.nullable)
    print(sorted((row.index_name, row.column_name) for row in cursor.statistics(table, catalog=database)))
for sql in json.load(sys.stdin):
    cursor.execute(sql)
    print([column[:2] for column in cursor.description], cursor.fetchall())
values = ("Ann", decimal.Decimal("300.5"), datetime.date(2024, 6, 1))
print([row.id for row in cursor.execute("SELECT id FROM sale WHERE buyer = ? AND amount > ? AND sold < ?", values)])
connection.commit()
