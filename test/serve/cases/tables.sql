-- The twin of the port's tests. A statement is one line.
SET NAMES utf8mb4
CREATE TABLE hidden (id INT PRIMARY KEY, tiny TINYINT, small SMALLINT UNSIGNED NOT NULL, big BIGINT UNSIGNED, filled INT(5) ZEROFILL, price DECIMAL(9,2), ratio FLOAT, mass DOUBLE, bits BIT(9), born DATE, came DATETIME(3), seen TIMESTAMP NULL, stay TIME(2), era YEAR, name VARCHAR(20) COLLATE utf8mb4_general_ci, code CHAR(4) COLLATE latin1_swedish_ci, story TEXT, tag VARBINARY(4), photo BLOB, ward ENUM('west','east'), days SET('mon','tue'), notes JSON, UNIQUE KEY by_name (name))
INSERT INTO hidden VALUES (1, -128, 65535, 18446744073709551615, 7, -1234567.89, 0.5, 1.65, 257, '2024-02-29', '2023-03-26 02:30:00.25', '2023-03-26 00:59:59', '-120:00:01.5', 2020, 'Inès 😀', 'Åre', 'it''s', 0x00FF27, 0x5C00, 'east', 'mon,tue', '{"age": 7}')
INSERT INTO hidden VALUES (2, 7, 0, 1, 123456, 20.25, -2, 1e15, 0, '1999-12-31', '2024-12-30 00:00:00', '2023-10-29 01:30:00', '00:00:00', 1999, 'olu', '', '', '', '', 'west', '', '[1, "two"]')
INSERT INTO hidden (id, small) VALUES (3, 3)
CREATE TABLE sale (id INT PRIMARY KEY, region VARCHAR(8), buyer VARCHAR(20), sold DATE, amount DECIMAL(9,2), KEY by_region (region, id))
INSERT INTO sale VALUES (1, 'north', 'Ann', '2024-01-05', 120.50), (2, 'south', 'Bob', '2024-01-20', 80.00), (3, 'north', 'Ann', '2024-02-11', 310.25), (4, 'south', 'Cy', '2024-03-02', 150.00), (5, 'north', 'Bob', '2024-03-30', 240.00), (6, 'south', 'Cy', '2024-04-14', 495.75), (7, 'north', 'Di', '2024-05-09', 430.00), (8, 'south', 'Ann', '2024-06-21', 615.10)
