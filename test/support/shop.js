// A small application's database, with all the kinds of things that a real one has.
import { encryptDatabase, query } from '../../dist/index.js';
import { collect, database } from './index.js';

const SCHEMA = `
  CREATE TABLE customer (
    id INT PRIMARY KEY AUTO_INCREMENT, name VARCHAR(40) NOT NULL, email VARCHAR(60) UNIQUE, referrer INT, active BOOLEAN DEFAULT 1,
    CONSTRAINT fk_referrer FOREIGN KEY (referrer) REFERENCES customer (id) ON DELETE SET NULL);
  CREATE TABLE product (sku VARCHAR(10) PRIMARY KEY, name VARCHAR(40), price DECIMAL(8,2), facts JSON, picture BLOB, weight FLOAT, KEY (name));
  CREATE TABLE payment (
    id INT PRIMARY KEY, buyer INT NOT NULL, sku VARCHAR(10), amount DECIMAL(8,2), paid DATETIME, seen TIMESTAMP NULL,
    CONSTRAINT fk_buyer FOREIGN KEY (buyer) REFERENCES customer (id) ON DELETE CASCADE,
    CONSTRAINT fk_sku FOREIGN KEY (sku) REFERENCES product (sku));
  CREATE TABLE visit (customer_id INT, day DATE);
  CREATE TABLE unused (id INT PRIMARY KEY, n INT);
  INSERT INTO customer VALUES (1, 'Ann', 'ann@example.org', NULL, 1), (2, 'Bob', NULL, 1, 0), (3, 'Zoë', 'z@example.org', 1, 1);
  INSERT INTO product VALUES ('a', 'Apple', 0.50, '{"b": 1, "a": [2]}', X'00FF', 0.1), ('p', 'Pear', 12, NULL, NULL, 1e10);
  INSERT INTO payment VALUES (1, 1, 'a', 10.50, '2024-01-31 12:00:00', '2024-01-31 12:00:00'), (2, 1, 'p', 7351.25, '2024-02-01', NULL), (3, 2, NULL, -3, NULL, NULL);
  INSERT INTO visit VALUES (1, '2024-01-01'), (1, '2024-01-01'), (3, NULL);
  CREATE VIEW takings AS SELECT c.name, SUM(p.amount) AS total FROM payment p JOIN customer c ON p.buyer = c.id GROUP BY c.id, c.name`;

export const TABLES = ['customer', 'payment', 'product', 'unused', 'visit'];
export const TAKINGS = [
  ['Ann', '7361.75'],
  ['Bob', '-3.00'],
];

/** The source has been filled, with `more` too, and the destination is empty. */
export async function shop(who, more = '', server = undefined) {
  const [source, db] = [await database(server), await database(server)];
  await source.sql(`${SCHEMA}; ${more}`.replace(/; $/, ''));
  const [from, to] = [{ db: source.url }, { db: db.url }];
  return {
    ...{ source, db, from, to },
    args: ['encrypt', '--from', source.url, '--all-tables', '--db', db.url],
    move: (options) => encryptDatabase(from, { ...who, to, ...options }),
    ask: async (sql, asker = who) => (await collect(query(sql, { ...asker, ...to }))).slice(1),
  };
}

/** As in `payment.fk_buyer customer CASCADE`. */
export async function foreignKeysOf(db) {
  const rows = await db.sql(
    "SELECT CONCAT(TABLE_NAME, '.', CONSTRAINT_NAME, ' ', REFERENCED_TABLE_NAME, ' ', REPLACE(DELETE_RULE, 'NO ACTION', 'RESTRICT')) FROM information_schema.REFERENTIAL_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = DATABASE()",
  );
  return rows.map(String).sort();
}

/** The names that a user would take for tables and views. */
export const visibleIn = async (db) => (await db.tables()).filter((name) => !name.includes('silca_'));
