-- Each client gets the twin's values and types for these.
SELECT * FROM hidden ORDER BY id
SELECT * FROM shown ORDER BY id
SELECT * FROM hidden WHERE price > 0 OR price IS NULL ORDER BY id
SELECT s.*, h.price FROM shown s JOIN hidden h USING (id) ORDER BY h.price
SELECT id, price, name, born, tag, bits FROM hidden WHERE id = 1
SELECT price FROM hidden WHERE name = 'OLU'
SELECT price FROM hidden WHERE id = 0
SELECT * FROM region
SELECT region, COUNT(*), SUM(amount), AVG(amount) FROM sale GROUP BY region ORDER BY region
SELECT buyer, MIN(sold), MAX(amount), COUNT(DISTINCT sold) AS days FROM sale GROUP BY buyer ORDER BY buyer
SELECT SUM(tiny), SUM(price * 2), SUM(mass), MAX(came) FROM hidden
SELECT r.boss, s.amount FROM sale s LEFT JOIN region r ON r.name = s.region WHERE s.amount > 300 ORDER BY s.id
SELECT 1.5 AS a, 'x' AS b, 2e0 AS c
