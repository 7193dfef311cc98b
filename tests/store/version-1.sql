-- A database of schema version 1, as piperig 0.1.0 wrote it. Never edit this file.
PRAGMA application_id = 1347569991;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE "events" (
   "id" INTEGER PRIMARY KEY,
   "run" INTEGER REFERENCES "runs"("id"),
   "time" REAL,
   "kind" TEXT,
   "text" TEXT,
   "seconds" REAL
);
INSERT INTO "events" VALUES(1,1,1767225685.0,'clock_step','The system clock stepped back by 2 s.',-2.0);
CREATE TABLE "notes" (
   "id" INTEGER PRIMARY KEY,
   "time" REAL,
   "text" TEXT,
   "cleaning" INTEGER,
   "section" TEXT
);
INSERT INTO "notes" VALUES(1,1767225630.0,'Rinsed at 40 °C',1,'straight');
CREATE TABLE "points" (
   "id" INTEGER PRIMARY KEY,
   "run" INTEGER REFERENCES "runs"("id"),
   "start" REAL,
   "end" REAL,
   "means" TEXT,
   "setting" REAL,
   "direction" TEXT,
   "step" INTEGER,
   "reason" TEXT,
   "details" TEXT
);
INSERT INTO "points" VALUES(1,1,1767225600.0,1767225680.0,'{"dp": {"mean": 1500.0, "uncertainty": 2.5, "count": 2}}',30.0,'up',0,NULL,'{}');
CREATE TABLE rollups (
   series INTEGER NOT NULL,
   step INTEGER NOT NULL,
   start INTEGER NOT NULL,
   good INTEGER NOT NULL,
   bad INTEGER NOT NULL,
   total REAL NOT NULL,
   minimum REAL,
   maximum REAL,
   PRIMARY KEY (series, step, start)
) WITHOUT ROWID;
INSERT INTO "rollups" VALUES(1,60,1767225600,1,1,1000.0,1000.0,1000.0);
INSERT INTO "rollups" VALUES(1,60,1767225660,1,0,2000.0,2000.0,2000.0);
INSERT INTO "rollups" VALUES(1,600,1767225600,2,1,3000.0,1000.0,2000.0);
INSERT INTO "rollups" VALUES(1,3600,1767225600,2,1,3000.0,1000.0,2000.0);
INSERT INTO "rollups" VALUES(1,21600,1767225600,2,1,3000.0,1000.0,2000.0);
CREATE TABLE "runs" (
   "id" INTEGER PRIMARY KEY,
   "uuid" TEXT NOT NULL,
   "kind" TEXT NOT NULL,
   "name" TEXT NOT NULL,
   "started" REAL NOT NULL,
   "ended" REAL,
   "host" TEXT,
   "process" INTEGER,
   "program" TEXT,
   "texts" TEXT NOT NULL,
   "details" TEXT NOT NULL
);
INSERT INTO "runs" VALUES(1,'bad0010d-49a5-45f3-8b11-d59f73d27756','sweep','bench',1767225600.0,1767225700.0,'rig-pc',18736,'piperig 0.1.0','{"rig.toml": "name = \"bench\"\n\n[channels.dp]\nunit = \"kPa\"\n\n[sections.straight]\ndp = \"dp\"\n"}','{"steps": [30]}');
CREATE TABLE samples (
   series INTEGER NOT NULL,
   time REAL NOT NULL,
   value REAL,
   raw REAL,
   fault TEXT,
   PRIMARY KEY (series, time),
   CHECK ((value IS NULL) <> (fault IS NULL))
) WITHOUT ROWID;
INSERT INTO "samples" VALUES(1,1767225600.0,1000.0,1.0,NULL);
INSERT INTO "samples" VALUES(1,1767225640.0,NULL,NULL,'timeout');
INSERT INTO "samples" VALUES(1,1767225680.0,2000.0,2.0,NULL);
INSERT INTO "samples" VALUES(1,1767225690.0,3000.0,3.0,NULL);
CREATE TABLE "series" (
   "id" INTEGER PRIMARY KEY,
   "run" INTEGER NOT NULL REFERENCES "runs"("id"),
   "channel" TEXT NOT NULL,
   "rolled_up_to" REAL NOT NULL
);
INSERT INTO "series" VALUES(1,1,'dp',1767225680.0);
CREATE TABLE "zeros" (
   "id" INTEGER PRIMARY KEY,
   "run" INTEGER REFERENCES "runs"("id"),
   "time" REAL,
   "channel" TEXT,
   "offset" REAL,
   "uncertainty" REAL,
   "count" INTEGER,
   "applied" INTEGER,
   "details" TEXT
);
INSERT INTO "zeros" VALUES(1,1,1767225600.0,'dp',12.0,0.5,9,1,'{}');
CREATE UNIQUE INDEX "idx_runs_uuid"
    ON "runs" ("uuid");
CREATE INDEX "idx_series_channel_run"
    ON "series" ("channel", "run");
CREATE INDEX faults ON samples (series, time, fault) WHERE fault IS NOT NULL;
CREATE TRIGGER no_update BEFORE UPDATE ON samples BEGIN SELECT RAISE(ABORT, 'readings can only be added'); END;
CREATE TRIGGER no_delete BEFORE DELETE ON samples BEGIN SELECT RAISE(ABORT, 'readings can only be added'); END;
CREATE VIEW "readings" AS SELECT time, run, channel, value, raw, coalesce(fault, 'good') AS quality
FROM series CROSS JOIN samples ON samples.series = series.id;
COMMIT;
