PRAGMA user_version = 1;
CREATE TABLE days (date TEXT PRIMARY KEY, record TEXT);
INSERT INTO days VALUES ('2026-12-24', '{"date": "2026-12-24", "first_movement": "07:30", "last_movement": "22:09", "active_minutes": 134, "trips_out_of_bed": 1, "floor_s": 90.0, "alarms": 1, "pauses": 2, "resting_pulse": 68, "watched_s": 82080.0, "away": false, "summary_sent": true}');
