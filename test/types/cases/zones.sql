-- As answers.sql, on a server whose clocks go forward on 2023-03-26 and back on 2023-10-29.
SELECT seen FROM visit ORDER BY id
SELECT id, HOUR(seen), UNIX_TIMESTAMP(seen) FROM visit ORDER BY id
SELECT SUM(fee) FROM visit WHERE seen >= '2023-03-26 03:00:00'
SELECT id FROM visit WHERE seen = '2023-03-26 01:59:59'
SELECT FROM_UNIXTIME(1679792400 - 21 + fee * 2) FROM visit ORDER BY id
SELECT UNIX_TIMESTAMP(came), CONVERT_TZ(came, @@time_zone, '+08:00') FROM visit WHERE id <> 3 ORDER BY id
