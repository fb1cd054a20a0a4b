-- Workspaces, patched revisions, batches and retention. What is stored already becomes
-- the workspace `default`. SQLite cannot change a key, so those tables are built again.

-- A NULL limit is no limit, or the server's own.
CREATE TABLE workspaces (
    name TEXT NOT NULL PRIMARY KEY,
    max_queued_jobs INTEGER,
    max_running_jobs INTEGER,
    max_stock_points INTEGER,
    max_stored_bytes INTEGER,
    retention_millis INTEGER,
    swept_sequence INTEGER NOT NULL DEFAULT 0, -- retention has dealt with the chain up to here
    create_time INTEGER NOT NULL
) WITHOUT ROWID;
INSERT INTO workspaces (name, create_time)
SELECT 'default', coalesce(min(create_time), CAST(unixepoch('subsec') * 1000 AS INTEGER)) FROM revisions;

-- One row, which rises with each change to a key or a workspace.
CREATE TABLE directory (version INTEGER NOT NULL PRIMARY KEY);
INSERT INTO directory VALUES (1);

CREATE TABLE new_api_keys (
    workspace TEXT NOT NULL REFERENCES workspaces,
    name TEXT NOT NULL,
    secret_hash TEXT NOT NULL UNIQUE,
    role TEXT NOT NULL CHECK (role IN ('reader', 'planner', 'admin')),
    all_workspaces INTEGER NOT NULL CHECK (all_workspaces IN (0, 1)),
    create_time INTEGER NOT NULL,
    revoke_time INTEGER,
    PRIMARY KEY (workspace, name),
    CHECK (all_workspaces = 0 OR (role = 'admin' AND workspace = 'default'))
) WITHOUT ROWID;
INSERT INTO new_api_keys
SELECT 'default', name, secret_hash, role, 0, create_time, revoke_time FROM api_keys;
DROP TABLE api_keys;
ALTER TABLE new_api_keys RENAME TO api_keys;

CREATE TABLE new_systems (
    workspace TEXT NOT NULL,
    name TEXT NOT NULL,
    archived INTEGER NOT NULL CHECK (archived IN (0, 1)),
    named INTEGER NOT NULL CHECK (named IN (0, 1)), -- 0: the name was made up for a job
    PRIMARY KEY (workspace, name)
) WITHOUT ROWID;
INSERT INTO new_systems SELECT 'default', name, archived, named FROM systems;
DROP TABLE systems;
ALTER TABLE new_systems RENAME TO systems;
CREATE INDEX named_systems ON systems (workspace, named, name) WHERE named = 1;

CREATE TABLE new_revisions (
    workspace TEXT NOT NULL,
    system_name TEXT NOT NULL,
    number INTEGER NOT NULL CHECK (number > 0),
    content_hash TEXT NOT NULL,
    time_unit TEXT NOT NULL,
    stock_point_count INTEGER NOT NULL,
    item_count INTEGER NOT NULL,
    site_count INTEGER NOT NULL,
    caller TEXT NOT NULL,
    create_time INTEGER NOT NULL,
    chunk_count INTEGER NOT NULL,
    overlay BLOB, -- where a patched revision's chunks are: see store/overlay.rs
    name_set INTEGER NOT NULL, -- 0: stored before names were indexed
    PRIMARY KEY (workspace, system_name, number),
    FOREIGN KEY (workspace, system_name) REFERENCES systems
) WITHOUT ROWID;
INSERT INTO new_revisions
SELECT 'default', r.*, (
    SELECT coalesce(max(position), 0) + 1 FROM input_chunks
    WHERE system_name = r.system_name AND revision = r.number
), NULL, 0 FROM revisions r;
DROP TABLE revisions;
ALTER TABLE new_revisions RENAME TO revisions;

CREATE TABLE new_input_chunks (
    workspace TEXT NOT NULL,
    system_name TEXT NOT NULL,
    revision INTEGER NOT NULL,
    position INTEGER NOT NULL CHECK (position >= 0),
    data BLOB NOT NULL, -- rotable.v1.System or, in a patched revision, a delta
    PRIMARY KEY (workspace, system_name, revision, position),
    FOREIGN KEY (workspace, system_name, revision) REFERENCES revisions
);
INSERT INTO new_input_chunks SELECT 'default', * FROM input_chunks ORDER BY rowid;
DROP TABLE input_chunks;
ALTER TABLE new_input_chunks RENAME TO input_chunks;

-- The sets of items and sites that revisions hold, by a hash of each name: see store/history.rs.
CREATE TABLE name_sets (
    workspace TEXT NOT NULL,
    name_hash INTEGER NOT NULL,
    name_set INTEGER NOT NULL,
    PRIMARY KEY (workspace, name_hash, name_set)
) WITHOUT ROWID;

CREATE TABLE new_jobs (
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
    workspace TEXT NOT NULL DEFAULT 'default',
    chunk_count INTEGER, -- of the result. NULL: not known
    name_set INTEGER, -- its revision's. NULL: the job recommends no plan
    lost_attempts INTEGER NOT NULL DEFAULT 0,
    memory INTEGER NOT NULL DEFAULT 0, -- the bytes that it is expected to need
    trace TEXT, -- W3C trace context
    batch_id TEXT,
    scenario TEXT,
    pinned INTEGER NOT NULL DEFAULT 0 CHECK (pinned IN (0, 1)),
    removal_sequence INTEGER, -- the audit record of the removal of its result's rows
    FOREIGN KEY (workspace, system_name, revision) REFERENCES revisions,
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
INSERT INTO new_jobs
SELECT j.*, 'default', (
    SELECT coalesce(max(position) + 1, 0) FROM result_chunks WHERE job_id = j.id
    HAVING j.finish_time IS NOT NULL
), 0, 0, 0, NULL, NULL, NULL, 0, NULL FROM jobs j ORDER BY j.rowid;
DROP TABLE jobs;
ALTER TABLE new_jobs RENAME TO jobs;
CREATE UNIQUE INDEX jobs_by_request ON jobs (workspace, request_id, caller) WHERE request_id IS NOT NULL;
CREATE INDEX jobs_in_queue ON jobs (lane, workspace, id) WHERE state = 'queued';
CREATE INDEX jobs_leased ON jobs (lane, id) WHERE state = 'running';
CREATE INDEX jobs_by_state ON jobs (workspace, state, id);
CREATE INDEX jobs_by_system ON jobs (workspace, system_name, id);
CREATE INDEX jobs_by_caller ON jobs (workspace, caller, id);
CREATE INDEX jobs_by_names ON jobs (workspace, name_set, id) WHERE name_set IS NOT NULL;
CREATE INDEX jobs_by_batch ON jobs (batch_id, id) WHERE batch_id IS NOT NULL;
CREATE INDEX jobs_by_original ON jobs (replay_of) WHERE replay_of IS NOT NULL;

ALTER TABLE job_labels ADD workspace TEXT NOT NULL DEFAULT 'default';
DROP INDEX jobs_by_label;
CREATE INDEX jobs_by_label ON job_labels (workspace, name, value, job_id);

-- Each workspace has a chain. A job can finish only once, since it can have only one record.
CREATE TABLE new_audit_records (
    workspace TEXT NOT NULL DEFAULT 'default',
    sequence INTEGER NOT NULL CHECK (sequence > 0),
    job_id TEXT UNIQUE REFERENCES jobs, -- NULL: the record of a removal
    entry TEXT NOT NULL,
    hash TEXT NOT NULL,
    PRIMARY KEY (workspace, sequence)
);
INSERT INTO new_audit_records SELECT 'default', * FROM audit_records ORDER BY sequence;
DROP TABLE audit_records;
ALTER TABLE new_audit_records RENAME TO audit_records;

-- Finishing a job locks its workspace's row, so records commit in the order of their numbers.
CREATE TABLE new_audit_head (
    workspace TEXT NOT NULL PRIMARY KEY REFERENCES workspaces,
    id INTEGER CHECK (id = 1), -- how a server of release 0.1.0 finds the head for its last jobs
    sequence INTEGER NOT NULL,
    hash TEXT NOT NULL,
    stored_bytes INTEGER NOT NULL -- of the workspace's chunks
) WITHOUT ROWID;
INSERT INTO new_audit_head
SELECT 'default', *, (SELECT coalesce(sum(length(data)), 0) FROM input_chunks)
    + (SELECT coalesce(sum(length(data)), 0) FROM result_chunks)
FROM audit_head;
DROP TABLE audit_head;
ALTER TABLE new_audit_head RENAME TO audit_head;
