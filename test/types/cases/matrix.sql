-- Each line is tried on a column of every type, under every treatment. @c is the column, @k each of its constants, and
-- @t its table. A line that is no SELECT is an expression for each row. `amount` is encrypted, and never NULL.
@c
@c = @k
@c <> @k
@c < @k
@c >= @k
@c <=> @k
@c IN (@k, NULL)
@c BETWEEN @k AND @k
CASE @c WHEN @k THEN 1 ELSE 0 END
IF(amount > 0, @c, NULL) = @k
IF(amount > 0, @c, NULL) BETWEEN @k AND @k
IF(amount > 0, @c, NULL) IN (@k, @k)
SELECT id FROM @t WHERE @c = @k ORDER BY id
SELECT SUM(amount) FROM @t WHERE @c IN (@k, @k)
@c IS NULL
@c IS TRUE
NOT @c
@c + amount
@c * 2
- @c
@c / 3
ABS(@c)
ROUND(@c, 1)
FLOOR(@c)
@c & 5
~ @c
@c << 2
BIT_COUNT(@c)
IF(amount > 2, @c, NULL)
COALESCE(@c, @c)
IF(amount > 2, @c, 'other')
NULLIF(@c, @k)
GREATEST(@c, @c)
CAST(@c AS CHAR)
CAST(@c AS SIGNED)
CAST(@c AS UNSIGNED)
CAST(@c AS DECIMAL(24, 2))
CAST(@c AS DATE)
CAST(@c AS DATETIME(2))
CAST(@c AS TIME)
CAST(@c AS BINARY)
CONCAT('<', @c, '>')
LENGTH(@c)
CHAR_LENGTH(@c)
UPPER(@c)
LEFT(@c, 2)
REVERSE(@c)
HEX(@c)
MD5(@c)
ORD(@c)
@c LIKE '%a%'
@c LIKE '_'
@c LIKE BINARY '%a%'
@c REGEXP '^[a-m2]'
LOCATE('ss', @c)
LOCATE('a', @c)
STRCMP(@c, @k)
FIND_IN_SET('c', @c)
DATE(@c)
YEAR(@c)
HOUR(@c)
TIME(@c)
WEEK(@c, 3)
DAYOFWEEK(@c)
DATE_FORMAT(@c, '%x-%v %D %r %f')
@c + INTERVAL 1 DAY
@c - INTERVAL 1.5 SECOND
UNIX_TIMESTAMP(@c)
CONVERT_TZ(@c, '+00:00', '-05:30')
TIME_TO_SEC(@c)
TIMEDIFF(@c, @c)
ADDTIME(@c, '01:00:00.5')
JSON_EXTRACT(@c, '$.k')
JSON_UNQUOTE(JSON_EXTRACT(@c, '$.n'))
JSON_CONTAINS(@c, '{"k": 1}')
JSON_LENGTH(@c)
JSON_ARRAY(@c)
SELECT id FROM @t ORDER BY @c, id
SELECT id FROM @t WHERE amount > 0 ORDER BY @c DESC, id
SELECT MIN(id), SUM(amount), COUNT(*) FROM @t GROUP BY @c ORDER BY 1
SELECT MIN(id), MAX(amount) FROM @t GROUP BY @c ORDER BY 1
SELECT COUNT(@c), COUNT(DISTINCT @c), MAX(amount) FROM @t
SELECT MAX(@c), MAX(amount) FROM @t WHERE id IN (1, 3, 4)
SELECT SUM(@c), AVG(@c), MAX(amount) FROM @t
SELECT SUM(@c * amount) FROM @t
SELECT BIT_OR(@c), MAX(amount) FROM @t
SELECT GROUP_CONCAT(@c ORDER BY amount) FROM @t
SELECT a.id, b.id FROM @t a JOIN @t b ON a.@c = b.@c ORDER BY 1, 2
SELECT a.id, b.id FROM @t a JOIN readable b ON a.@c = b.@c WHERE a.amount > 0 ORDER BY 1, 2
SELECT id FROM @t WHERE @c IN (SELECT @c FROM @t WHERE id < 3) ORDER BY id
SELECT @c FROM @t WHERE amount = 2 UNION ALL SELECT @c FROM @t WHERE amount = 3
SELECT @c, SUM(amount) FROM @t WHERE id IN (1, 4) GROUP BY @c WITH ROLLUP
SELECT DISTINCT @c, amount FROM @t ORDER BY 2
