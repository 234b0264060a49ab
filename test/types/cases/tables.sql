-- The twin of answers.sql and zones.sql. A statement is one line.
SET NAMES utf8mb4, time_zone = '+00:00'
CREATE TABLE visit (id INT PRIMARY KEY, name VARCHAR(20) COLLATE utf8mb4_general_ci, town VARCHAR(20) COLLATE latin1_swedish_ci, ward ENUM('west','east','annex'), came DATETIME(3), seen TIMESTAMP NULL, stay TIME, code CHAR(4), tag VARBINARY(4), paid BIT(1), notes JSON, bed INT(3) ZEROFILL, dose DOUBLE, fee DECIMAL(7,2))
INSERT INTO visit VALUES (1, 'INÈS', 'Malmö', 'east', '2023-03-26 00:00:00', '2023-03-26 00:59:59', '120:00:00', '0007', 'ab', 1, '{"diet": "none", "age": 7}', 7, 0.1, 10.50)
INSERT INTO visit VALUES (2, 'ines ', 'Åre', 'annex', '2023-03-26 02:30:00.25', '2023-03-26 01:00:00', '08:15:00', '12', 0x00FF, 0, '{"age": 70.5}', 12, 0.2, 20.25)
INSERT INTO visit VALUES (3, 'Olu', 'malmö', 'west', '2023-10-29 02:30:00', '2023-10-29 00:30:00', '30:00:00', 'x', '', 1, '[1, "two"]', 120, 1.65, 40.00)
INSERT INTO visit VALUES (4, 'olu', 'Ystad', 'east', '2024-12-30 23:59:59.999', '2023-10-29 01:30:00', '-02:00:00', NULL, NULL, NULL, NULL, NULL, NULL, 80.00)
