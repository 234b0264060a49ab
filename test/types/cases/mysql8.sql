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
