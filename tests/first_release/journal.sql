-- A journal as format 1 stores it. Never edit this file: every later release must open it.
CREATE TABLE changes (seq INTEGER PRIMARY KEY, alarm_id TEXT NOT NULL, payload TEXT NOT NULL);
CREATE TABLE open_alarms (alarm_id TEXT PRIMARY KEY, seq INTEGER NOT NULL);
CREATE TABLE outbox (seq INTEGER PRIMARY KEY);
INSERT INTO changes VALUES (7, 'abc', '{"schema":1,"bed":"bed1","time":"2026-01-02T03:04:05Z","alarm_id":"abc","seq":7,"kind":"seizure","state":"raised","priority":"high","stream_time_s":75.0,"channels":["T3"],"evidence":{"psic_beta":{"value":0.9,"baseline":0.7,"threshold":0.8}},"message":"Rhythmic discharge on T3","raised_at":"2026-01-02T03:04:05Z","active":true,"acknowledged":false,"by":null}');
INSERT INTO open_alarms VALUES ('abc', 7);
INSERT INTO outbox VALUES (7);
PRAGMA user_version = 1;
