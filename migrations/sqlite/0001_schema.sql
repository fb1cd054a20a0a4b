-- Times are milliseconds since 1970, UTC. Hashes are SHA-256 in hex. A chunk is a run of rows in
-- their protobuf encoding, compressed with zstd.

CREATE TABLE systems (
    name TEXT NOT NULL PRIMARY KEY,
    archived INTEGER NOT NULL CHECK (archived IN (0, 1)),
    named INTEGER NOT NULL CHECK (named IN (0, 1)) -- 0: the name was made up for a job
) WITHOUT ROWID;
CREATE INDEX named_systems ON systems (named, name) WHERE named = 1;

CREATE TABLE revisions (
    system_name TEXT NOT NULL REFERENCES systems,
    number INTEGER NOT NULL CHECK (number > 0),
    content_hash TEXT NOT NULL,
    time_unit TEXT NOT NULL,
    stock_point_count INTEGER NOT NULL,
    item_count INTEGER NOT NULL,
    site_count INTEGER NOT NULL,
    caller TEXT NOT NULL,
    create_time INTEGER NOT NULL,
    PRIMARY KEY (system_name, number)
) WITHOUT ROWID;

CREATE TABLE input_chunks (
    system_name TEXT NOT NULL,
    revision INTEGER NOT NULL,
    position INTEGER NOT NULL CHECK (position >= 0),
    data BLOB NOT NULL, -- rotable.v1.System
    PRIMARY KEY (system_name, revision, position),
    FOREIGN KEY (system_name, revision) REFERENCES revisions
);

CREATE TABLE jobs (
    id TEXT NOT NULL PRIMARY KEY, -- UUID v7, made at create_time
    state TEXT NOT NULL CHECK (state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')),
    system_name TEXT NOT NULL,
    revision INTEGER NOT NULL,
    goal BLOB, -- rotable.v1.Goal
    options BLOB, -- rotable.v1.Options
    caller TEXT NOT NULL,
    request_id TEXT,
    request_hash TEXT,
    replay_of TEXT REFERENCES jobs,
    create_time INTEGER NOT NULL,
    lane TEXT NOT NULL,
    attempts BLOB NOT NULL, -- rotable.v1.Job, with only its attempts
    lease_token TEXT,
    lease_expiry INTEGER,
    cancel_requested INTEGER NOT NULL DEFAULT 0 CHECK (cancel_requested IN (0, 1)),
    progress BLOB, -- rotable.v1.Progress
    progress_version INTEGER NOT NULL DEFAULT 0,
    summary BLOB, -- rotable.v1.ResultSummary
    result_hash TEXT,
    failure TEXT,
    solver_version TEXT,
    finish_time INTEGER,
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
    job_id TEXT NOT NULL REFERENCES jobs,
    name TEXT NOT NULL,
    value TEXT NOT NULL,
    PRIMARY KEY (job_id, name)
) WITHOUT ROWID;
CREATE INDEX jobs_by_label ON job_labels (name, value, job_id);

-- The chunks of an unfinished job are staged: nothing reads them until it is final.
CREATE TABLE result_chunks (
    job_id TEXT NOT NULL REFERENCES jobs,
    position INTEGER NOT NULL CHECK (position >= 0),
    sections INTEGER NOT NULL, -- one bit for each rotable.v1.Section in the chunk
    data BLOB NOT NULL, -- rotable.v1.ResultPage
    PRIMARY KEY (job_id, position)
);

-- A job can finish only once, since it can have only one record.
CREATE TABLE audit_records (
    sequence INTEGER NOT NULL PRIMARY KEY CHECK (sequence > 0),
    job_id TEXT NOT NULL UNIQUE REFERENCES jobs,
    entry TEXT NOT NULL,
    hash TEXT NOT NULL
);

-- Finishing a job locks this one row, so records commit in the order of their numbers.
CREATE TABLE audit_head (
    id INTEGER NOT NULL PRIMARY KEY CHECK (id = 1),
    sequence INTEGER NOT NULL,
    hash TEXT NOT NULL
);
INSERT INTO audit_head
VALUES (1, 0, '0000000000000000000000000000000000000000000000000000000000000000');

CREATE TABLE api_keys (
    name TEXT NOT NULL PRIMARY KEY,
    secret_hash TEXT NOT NULL UNIQUE,
    role TEXT NOT NULL CHECK (role IN ('reader', 'planner', 'admin')),
    create_time INTEGER NOT NULL,
    revoke_time INTEGER
) WITHOUT ROWID;
