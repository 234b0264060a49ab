-- Each gives the twin's answer, and none is refused. Every column but id is protected.
SELECT * FROM visit ORDER BY id
SELECT id FROM visit WHERE name = 'Ines' ORDER BY id
SELECT MIN(id), SUM(fee) FROM visit GROUP BY name ORDER BY 1
SELECT id FROM visit WHERE name LIKE 'o_U' OR name REGEXP '^IN' ORDER BY id
SELECT id FROM visit WHERE name COLLATE utf8mb4_bin = 'olu'
SELECT id FROM visit WHERE name LIKE BINARY 'O%'
SELECT id, LENGTH(town) FROM visit ORDER BY town, id
SELECT id FROM visit WHERE CONVERT(town USING utf8mb4) COLLATE utf8mb4_bin <> '😀' ORDER BY id
SELECT ward, SUM(fee) FROM visit GROUP BY ward ORDER BY ward
SELECT MAX(ward), SUM(ward = 2) FROM visit
SELECT id FROM visit WHERE came <= '2023-03-26'
SELECT id FROM visit WHERE came = '2023-03-26T02:30:00.250'
SELECT id FROM visit WHERE came < DATE(NOW(6) - INTERVAL 100 YEAR) OR came >= {ts '2024-01-01 00:00:00'}
SELECT DATE(came - INTERVAL WEEKDAY(came) DAY) AS monday, MAX(fee) FROM visit GROUP BY monday ORDER BY 1
SELECT MAKEDATE(YEAR(came), 1) + INTERVAL QUARTER(came) - 1 QUARTER FROM visit ORDER BY id
SELECT CAST(DATE_FORMAT(came, '%Y-%m-%d %H:00:00') AS DATETIME), YEARWEEK(came, 3) FROM visit ORDER BY id
SELECT MAX(stay), MIN(stay) FROM visit
SELECT id FROM visit WHERE code = 7
SELECT a.id, b.id FROM visit a JOIN visit b ON a.code = b.bed ORDER BY 1
SELECT id FROM visit WHERE tag IN ('ab', 0x00FF) ORDER BY id
SELECT SUM(fee), SUM(fee * paid) FROM visit WHERE paid = 1
SELECT id, JSON_UNQUOTE(JSON_EXTRACT(notes, '$.diet')), JSON_EXTRACT(notes, '$[1]') FROM visit ORDER BY id
SELECT bed, bed + 1, CONCAT(bed, '') FROM visit ORDER BY id
SELECT SUM(dose), AVG(dose), ROUND(MAX(dose), 1), MIN(dose) / 30000 FROM visit
SELECT s * 1000 FROM (SELECT STDDEV_SAMP(bed) * 1 AS s FROM visit WHERE id < 3) AS spread
-- What the refusals of odd values advise.
SELECT CASE WHEN id = 1 THEN STR_TO_DATE(CONCAT(code, '0101'), '%Y%m%d') IS NULL END FROM visit ORDER BY id
SELECT CASE WHEN JSON_VALID(code) THEN JSON_LENGTH(code) END FROM visit WHERE id > 1 ORDER BY id
-- What is readable goes to the server, whatever stands beside it.
SELECT SUM(fee), SEC_TO_TIME(AVG(id)), BIT_OR(id * 1e0) FROM visit
SELECT MAX(fee), SEC_TO_TIME(AVG(id)), BIT_OR(id * 1e0) FROM visit
SELECT IF(id > 2, fee, 1), CASE id WHEN 1 THEN 0.5 WHEN 2 THEN IF(fee > 0, 7, 0.125) ELSE fee END, COALESCE(NULLIF(fee, 40), 1) FROM visit ORDER BY id
SELECT CONCAT(IF(fee > 30, fee, 1), ' due'), IF(id > 2, id * 1.25, 1), IF(fee > 30, fee, 1) + 1 FROM visit ORDER BY id
SELECT DISTINCT IF(fee > 30, fee, 1) FROM visit ORDER BY 1
SELECT MAX(IF(fee > 90, fee, 1)), IF(SUM(fee) > 999, SUM(fee), 0) FROM visit
SELECT bed, MAX(fee) FROM visit GROUP BY bed WITH ROLLUP
SELECT a.id, b.id FROM visit a LEFT JOIN visit b ON b.id = a.id + 1 AND a.fee IN (SELECT fee FROM visit WHERE id < 3) ORDER BY 1
SELECT dose * -(fee > 30) FROM visit ORDER BY 1, id
SELECT MIN(bed), CONCAT(MAX(bed)), MAX(fee) FROM visit WHERE id < 3
SELECT MIN(bed), SUM(fee) FROM visit GROUP BY id % 2 ORDER BY 2
SELECT MIN(bed), MAX(fee) FROM visit GROUP BY id % 2 ORDER BY 2
SELECT MIN(bed), COUNT(DISTINCT fee) FROM visit GROUP BY id ORDER BY id
