-- Times are milliseconds since 1970, UTC. Hashes are SHA-256 in hex. A chunk is a run of rows in
-- their protobuf encoding, compressed with zstd. Keys sort by their bytes, as they do in SQLite.

CREATE TABLE systems (
    name TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    archived BIGINT NOT NULL CHECK (archived IN (0, 1)),
    named BIGINT NOT NULL CHECK (named IN (0, 1)) -- 0: the name was made up for a job
);
CREATE INDEX named_systems ON systems (name) WHERE named = 1;

CREATE TABLE revisions (
    system_name TEXT COLLATE "C" NOT NULL REFERENCES systems,
    number BIGINT NOT NULL CHECK (number > 0),
    content_hash TEXT NOT NULL,
    time_unit TEXT NOT NULL,
    stock_point_count BIGINT NOT NULL,
    item_count BIGINT NOT NULL,
    site_count BIGINT NOT NULL,
    caller TEXT COLLATE "C" NOT NULL,
    create_time BIGINT NOT NULL,
    PRIMARY KEY (system_name, number)
);

CREATE TABLE input_chunks (
    system_name TEXT COLLATE "C" NOT NULL,
    revision BIGINT NOT NULL,
    position BIGINT NOT NULL CHECK (position >= 0),
    data BYTEA NOT NULL, -- rotable.v1.System
    PRIMARY KEY (system_name, revision, position),
    FOREIGN KEY (system_name, revision) REFERENCES revisions
);

CREATE TABLE jobs (
    id TEXT COLLATE "C" NOT NULL PRIMARY KEY, -- UUID v7, made at create_time
    state TEXT COLLATE "C" NOT NULL CHECK (state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')),
    system_name TEXT COLLATE "C" NOT NULL,
    revision BIGINT NOT NULL,
    goal BYTEA, -- rotable.v1.Goal
    options BYTEA, -- rotable.v1.Options
    caller TEXT COLLATE "C" NOT NULL,
    request_id TEXT COLLATE "C",
    request_hash TEXT,
    replay_of TEXT COLLATE "C" REFERENCES jobs,
    create_time BIGINT NOT NULL,
    lane TEXT COLLATE "C" NOT NULL,
    attempts BYTEA NOT NULL, -- rotable.v1.Job, with only its attempts
    lease_token TEXT,
    lease_expiry BIGINT,
    cancel_requested BIGINT NOT NULL DEFAULT 0 CHECK (cancel_requested IN (0, 1)),
    progress BYTEA, -- rotable.v1.Progress
    progress_version BIGINT NOT NULL DEFAULT 0,
    summary BYTEA, -- rotable.v1.ResultSummary
    result_hash TEXT,
    failure TEXT,
    solver_version TEXT,
    finish_time BIGINT,
    FOREIGN KEY (system_name, revision) REFERENCES revisions,
    CONSTRAINT request_ids_have_hashes CHECK ((request_id IS NULL) = (request_hash IS NULL)),
    CONSTRAINT only_running_jobs_are_leased CHECK (
        (state = 'running') = (lease_token IS NOT NULL)
        AND (state = 'running') = (lease_expiry IS NOT NULL)
    ),
    CONSTRAINT only_final_states_are_finished CHECK (
        (state IN ('queued', 'running')) = (finish_time IS NULL)
        AND (state IN ('queued', 'running')) = (solver_version IS NULL)
    ),
    CONSTRAINT results_follow_the_state CHECK (
        (state = 'cancelled' OR (state = 'succeeded') = (summary IS NOT NULL))
        AND (summary IS NULL) = (result_hash IS NULL)
        AND (state = 'failed') = (failure IS NOT NULL)
    )
);
CREATE UNIQUE INDEX jobs_by_request ON jobs (request_id, caller) WHERE request_id IS NOT NULL;
CREATE INDEX jobs_in_queue ON jobs (lane, id) WHERE state = 'queued';
CREATE INDEX jobs_by_state ON jobs (state, id);
CREATE INDEX jobs_by_system ON jobs (system_name, id);
CREATE INDEX jobs_by_caller ON jobs (caller, id);

CREATE TABLE job_labels (
    job_id TEXT COLLATE "C" NOT NULL REFERENCES jobs,
    name TEXT COLLATE "C" NOT NULL,
    value TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (job_id, name)
);
CREATE INDEX jobs_by_label ON job_labels (name, value, job_id);

-- The chunks of an unfinished job are staged: nothing reads them until it is final.
CREATE TABLE result_chunks (
    job_id TEXT COLLATE "C" NOT NULL REFERENCES jobs,
    position BIGINT NOT NULL CHECK (position >= 0),
    sections BIGINT NOT NULL, -- one bit for each rotable.v1.Section in the chunk
    data BYTEA NOT NULL, -- rotable.v1.ResultPage
    PRIMARY KEY (job_id, position)
);

-- A job can finish only once, since it can have only one record.
CREATE TABLE audit_records (
    sequence BIGINT NOT NULL PRIMARY KEY CHECK (sequence > 0),
    job_id TEXT COLLATE "C" NOT NULL UNIQUE REFERENCES jobs,
    entry TEXT NOT NULL,
    hash TEXT NOT NULL
);

-- Finishing a job locks this one row, so records commit in the order of their numbers.
CREATE TABLE audit_head (
    id BIGINT NOT NULL PRIMARY KEY CHECK (id = 1),
    sequence BIGINT NOT NULL,
    hash TEXT NOT NULL
);
INSERT INTO audit_head
VALUES (1, 0, '0000000000000000000000000000000000000000000000000000000000000000');

CREATE TABLE api_keys (
    name TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    secret_hash TEXT NOT NULL UNIQUE,
    role TEXT NOT NULL CHECK (role IN ('reader', 'planner', 'admin')),
    create_time BIGINT NOT NULL,
    revoke_time BIGINT
);

-- Chunks are compressed already.
ALTER TABLE input_chunks ALTER data SET STORAGE EXTERNAL;
ALTER TABLE result_chunks ALTER data SET STORAGE EXTERNAL;
