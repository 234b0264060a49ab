-- As answers.sql, in syntax that only MySQL 8 has.
SELECT ward, GROUPING(ward), SUM(fee) FROM visit GROUP BY ward WITH ROLLUP ORDER BY 2, 3
SELECT id FROM visit WHERE 'two' MEMBER OF (notes)
SELECT id FROM visit WHERE notes->'$.age' > 10
SELECT id FROM visit ORDER BY notes->'$.age' DESC, id
SELECT SUM(fee) FROM visit FOR SHARE
SELECT MAX(fee) FROM visit, (VALUES ROW(1), ROW(3)) AS wanted WHERE id = column_0
TABLE visit ORDER BY id LIMIT 1
SELECT MAX(fee), JSON_VALUE(CONCAT('[', MAX(id), ']'), '$[0]') FROM visit
SELECT CAST(-fee AS UNSIGNED) FROM visit ORDER BY id
SELECT id, SUM(fee) OVER (ORDER BY came RANGE INTERVAL 7 MONTH PRECEDING) FROM visit ORDER BY id
SELECT id, SUM(fee) OVER (ORDER BY DATE(came) DESC RANGE BETWEEN INTERVAL '1' DAY PRECEDING AND INTERVAL 1 YEAR FOLLOWING) FROM visit ORDER BY id
SELECT fee, COUNT(*) OVER (ORDER BY FROM_DAYS(739000 + id) RANGE INTERVAL 1 DAY PRECEDING) FROM visit ORDER BY id
SELECT id, COUNT(*) OVER (ORDER BY FROM_DAYS(739000 + id) RANGE INTERVAL 25 HOUR PRECEDING) FROM visit ORDER BY id
SELECT id, next FROM visit, LATERAL (SELECT id + 1 AS next) AS l ORDER BY id
SELECT id, gross FROM visit, LATERAL (SELECT fee * 1.2 AS gross) AS l WHERE gross > 20 ORDER BY id
SELECT a.id, a.fee, l.n FROM visit a, LATERAL (SELECT COUNT(*) AS n FROM visit b WHERE b.id < a.id) AS l ORDER BY 1
SELECT a.id, l.fee FROM visit a JOIN LATERAL (SELECT fee FROM visit b WHERE b.name = a.name ORDER BY fee DESC LIMIT 1) AS l ORDER BY 1
SELECT a.id, l.fee FROM visit a LEFT JOIN LATERAL (SELECT fee FROM visit b WHERE b.fee > a.fee ORDER BY fee LIMIT 1) AS l ON TRUE ORDER BY 1
SELECT a.id, l.fee FROM visit a LEFT JOIN LATERAL (SELECT fee FROM visit b WHERE b.id = a.id + 1) AS l ON TRUE ORDER BY 1
SELECT a.id, l.total FROM visit a, LATERAL (SELECT SUM(fee) AS total FROM visit b WHERE b.id <= a.id) AS l ORDER BY 1
SELECT k FROM visit, JSON_TABLE(JSON_ARRAY(id, id * 10), '$[*]' COLUMNS (k INT PATH '$')) AS j ORDER BY k
SELECT n, SUM(fee), MAX(k) FROM visit, JSON_TABLE(JSON_ARRAY(id, 2.5), '$[*]' COLUMNS (n FOR ORDINALITY, k DECIMAL(4, 1) PATH '$')) AS j GROUP BY n ORDER BY n
SELECT j.*, fee FROM visit LEFT JOIN JSON_TABLE(JSON_OBJECT('a', JSON_ARRAY(id, 7)), '$' COLUMNS (b INT PATH '$.b' DEFAULT '5' ON EMPTY, NESTED PATH '$.a[*]' COLUMNS (k INT PATH '$'))) AS j ON k < 3 WHERE fee > 11 ORDER BY fee
WITH RECURSIVE days AS (SELECT DATE '2023-03-25' AS day UNION ALL SELECT day + INTERVAL 1 DAY FROM days WHERE day < '2023-03-28') SELECT day, SUM(fee) FROM days LEFT JOIN visit ON DATE(came) = day GROUP BY day ORDER BY day
WITH RECURSIVE bands (low) AS (SELECT 0 UNION ALL SELECT low + 30 FROM bands WHERE low < 90) SELECT low, COUNT(id) FROM bands LEFT JOIN visit ON fee BETWEEN low AND low + 29 GROUP BY low ORDER BY low
WITH RECURSIVE chain AS (SELECT id, 0 AS hops FROM visit WHERE fee < 11 UNION ALL SELECT v.id, hops + 1 FROM chain JOIN visit v ON v.id = chain.id + 1 AND v.fee < 50) SELECT * FROM chain ORDER BY id
SELECT DISTINCT ward, MAX(fee) OVER (PARTITION BY ward) FROM visit
