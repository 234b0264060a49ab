"""Prints what PyMySQL makes of each query on stdin: the columns' names and types, and the rows."""
import json
import sys

import pymysql

socket, user, password, database = sys.argv[1:]
with pymysql.connect(unix_socket=socket, user=user, password=password.encode(), database=database) as connection:
    with connection.cursor() as cursor:
        for sql in json.load(sys.stdin):
            cursor.execute(sql)
            print([column[:2] for column in cursor.description], cursor.fetchall())
        cursor.execute("SELECT id FROM hidden WHERE tag = %s AND price < %s", (b"\0\xff'", 0.5))
        print(cursor.fetchall())
