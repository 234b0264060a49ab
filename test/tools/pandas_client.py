"""Prints what pandas and SQLAlchemy make of a database. The queries come on stdin."""
import json
import sys
from urllib.parse import quote

import pandas
import sqlalchemy

port, user, password, database = sys.argv[1:]
engine = sqlalchemy.create_engine(f"mysql+pymysql://{user}:{quote(password)}@127.0.0.1:{port}/{database}")
inspector = sqlalchemy.inspect(engine)
print(inspector.get_table_names())
for table in inspector.get_table_names():
    for column in inspector.get_columns(table):
        print(table, column["name"], type(column["type"]).__name__, column["nullable"])
    print(inspector.get_pk_constraint(table), inspector.get_indexes(table), inspector.get_foreign_keys(table))
for sql in ["hidden", "sale", *json.load(sys.stdin)]:
    frame = pandas.read_sql(sql, engine)
    print(list(frame.dtypes.items()), frame.values.tolist())
print(pandas.read_sql("SELECT id FROM sale WHERE buyer = %s AND amount > %s", engine, params=("Ann", 300)).id.tolist())
