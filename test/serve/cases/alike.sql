-- Servers differ in how wide they make an expression, so for these it is the kind of each type that is the twin's.
SELECT tiny + 1, small * small, big - 1, price + 1, price / 3, tiny DIV 2, -tiny, ABS(tiny), ROUND(price), FLOOR(price), mass * 2 FROM hidden ORDER BY id
SELECT price > 0, COALESCE(tiny, 0), IF(tiny > 0, tiny, price), CASE WHEN tiny > 0 THEN name END, CAST(price AS SIGNED), CAST(tiny AS DECIMAL(5)), tiny & 3 FROM hidden ORDER BY id
SELECT UPPER(code), LENGTH(name), CONCAT(name, '!'), HEX(tag), DATE(came), MONTH(born), born + INTERVAL 1 DAY, came + INTERVAL 1 HOUR, TIME(came), DATEDIFF(came, born) FROM hidden ORDER BY id
SELECT DATE_FORMAT(sold, '%Y-%m') AS m, SUM(amount), COUNT(*) + 1, SUM(id) FROM sale GROUP BY m ORDER BY m
SELECT x, y FROM (SELECT tiny AS x, born AS y FROM hidden UNION ALL SELECT id, sold FROM sale) AS u ORDER BY x, y
SELECT (SELECT MAX(amount) FROM sale), (SELECT COUNT(*) FROM sale WHERE amount > 200), NULL
