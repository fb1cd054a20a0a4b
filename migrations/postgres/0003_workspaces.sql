-- Workspaces, patched revisions, batches and retention. What is stored already becomes
-- the workspace `default`.

-- In the order that transactions lock them, so that a running server cannot deadlock with this.
LOCK TABLE systems, revisions, input_chunks, jobs, job_labels, audit_head, audit_records, api_keys;

-- A NULL limit is no limit, or the server's own.
CREATE TABLE workspaces (
    name TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    max_queued_jobs BIGINT,
    max_running_jobs BIGINT,
    max_stock_points BIGINT,
    max_stored_bytes BIGINT,
    retention_millis BIGINT,
    swept_sequence BIGINT NOT NULL DEFAULT 0, -- retention has dealt with the chain up to here
    create_time BIGINT NOT NULL
);
INSERT INTO workspaces (name, create_time)
SELECT 'default', coalesce(min(create_time), CAST(extract(epoch FROM now()) * 1000 AS BIGINT))
FROM revisions;

-- One row, which rises with each change to a key or a workspace.
CREATE TABLE directory (version BIGINT NOT NULL PRIMARY KEY);
INSERT INTO directory VALUES (1);

ALTER TABLE api_keys
    ADD workspace TEXT COLLATE "C" NOT NULL DEFAULT 'default' REFERENCES workspaces,
    ADD all_workspaces BIGINT NOT NULL DEFAULT 0 CHECK (all_workspaces IN (0, 1)),
    DROP CONSTRAINT api_keys_pkey,
    ADD PRIMARY KEY (workspace, name),
    ADD CHECK (all_workspaces = 0 OR (role = 'admin' AND workspace = 'default'));
ALTER TABLE api_keys ALTER workspace DROP DEFAULT, ALTER all_workspaces DROP DEFAULT;

ALTER TABLE systems
    ADD workspace TEXT COLLATE "C" NOT NULL DEFAULT 'default',
    DROP CONSTRAINT systems_pkey CASCADE,
    ADD PRIMARY KEY (workspace, name);
ALTER TABLE systems ALTER workspace DROP DEFAULT;
DROP INDEX named_systems;
CREATE INDEX named_systems ON systems (workspace, name) WHERE named = 1;

ALTER TABLE revisions
    ADD workspace TEXT COLLATE "C" NOT NULL DEFAULT 'default',
    ADD chunk_count BIGINT NOT NULL DEFAULT 1,
    ADD overlay BYTEA, -- where a patched revision's chunks are: see store/overlay.rs
    ADD name_set BIGINT NOT NULL DEFAULT 0, -- 0: stored before names were indexed
    DROP CONSTRAINT revisions_pkey CASCADE,
    ADD PRIMARY KEY (workspace, system_name, number),
    ADD FOREIGN KEY (workspace, system_name) REFERENCES systems;
ALTER TABLE revisions
    ALTER workspace DROP DEFAULT, ALTER chunk_count DROP DEFAULT, ALTER name_set DROP DEFAULT;
UPDATE revisions r SET chunk_count = c.last + 1
FROM (SELECT system_name, revision, max(position) AS last FROM input_chunks GROUP BY 1, 2) c
WHERE c.system_name = r.system_name AND c.revision = r.number AND c.last > 0;

-- In a patched revision, `data` is a delta.
ALTER TABLE input_chunks
    ADD workspace TEXT COLLATE "C" NOT NULL DEFAULT 'default',
    DROP CONSTRAINT input_chunks_pkey,
    ADD PRIMARY KEY (workspace, system_name, revision, position),
    ADD FOREIGN KEY (workspace, system_name, revision) REFERENCES revisions;
ALTER TABLE input_chunks ALTER workspace DROP DEFAULT;

-- The sets of items and sites that revisions hold, by a hash of each name: see store/history.rs.
CREATE TABLE name_sets (
    workspace TEXT COLLATE "C" NOT NULL,
    name_hash BIGINT NOT NULL,
    name_set BIGINT NOT NULL,
    PRIMARY KEY (workspace, name_hash, name_set)
);

DROP INDEX jobs_by_request, jobs_in_queue, jobs_by_state, jobs_by_system, jobs_by_caller;
ALTER TABLE jobs
    ADD workspace TEXT COLLATE "C" NOT NULL DEFAULT 'default',
    ADD chunk_count BIGINT, -- of the result. NULL: not known
    ADD name_set BIGINT DEFAULT 0, -- its revision's. NULL: the job recommends no plan
    ADD lost_attempts BIGINT NOT NULL DEFAULT 0,
    ADD memory BIGINT NOT NULL DEFAULT 0, -- the bytes that it is expected to need
    ADD trace TEXT, -- W3C trace context
    ADD batch_id TEXT COLLATE "C",
    ADD scenario TEXT,
    ADD pinned BIGINT NOT NULL DEFAULT 0 CHECK (pinned IN (0, 1)),
    ADD removal_sequence BIGINT; -- the audit record of the removal of its result's rows
ALTER TABLE jobs ALTER name_set DROP DEFAULT;
UPDATE jobs
SET chunk_count = (SELECT coalesce(max(position) + 1, 0) FROM result_chunks WHERE job_id = jobs.id)
WHERE finish_time IS NOT NULL;
ALTER TABLE jobs ADD FOREIGN KEY (workspace, system_name, revision) REFERENCES revisions;
CREATE UNIQUE INDEX jobs_by_request ON jobs (workspace, request_id, caller) WHERE request_id IS NOT NULL;
CREATE INDEX jobs_in_queue ON jobs (lane, workspace, id) WHERE state = 'queued';
CREATE INDEX jobs_leased ON jobs (lane, id) WHERE state = 'running';
CREATE INDEX jobs_by_state ON jobs (workspace, state, id);
CREATE INDEX jobs_by_system ON jobs (workspace, system_name, id);
CREATE INDEX jobs_by_caller ON jobs (workspace, caller, id);
CREATE INDEX jobs_by_names ON jobs (workspace, name_set, id) WHERE name_set IS NOT NULL;
CREATE INDEX jobs_by_batch ON jobs (batch_id, id) WHERE batch_id IS NOT NULL;
CREATE INDEX jobs_by_original ON jobs (replay_of) WHERE replay_of IS NOT NULL;

ALTER TABLE job_labels ADD workspace TEXT COLLATE "C" NOT NULL DEFAULT 'default';
DROP INDEX jobs_by_label;
CREATE INDEX jobs_by_label ON job_labels (workspace, name, value, job_id);

-- Each workspace has a chain. A record without a job is that of a removal.
ALTER TABLE audit_records
    ADD workspace TEXT COLLATE "C" NOT NULL DEFAULT 'default',
    ALTER job_id DROP NOT NULL,
    DROP CONSTRAINT audit_records_pkey,
    ADD PRIMARY KEY (workspace, sequence);

-- `id` is how a server of release 0.1.0 finds the head for its last jobs.
ALTER TABLE audit_head
    ADD workspace TEXT COLLATE "C" NOT NULL DEFAULT 'default' REFERENCES workspaces,
    ADD stored_bytes BIGINT NOT NULL DEFAULT 0, -- of the workspace's chunks
    DROP CONSTRAINT audit_head_pkey,
    ADD PRIMARY KEY (workspace);
ALTER TABLE audit_head
    ALTER id DROP NOT NULL, ALTER workspace DROP DEFAULT, ALTER stored_bytes DROP DEFAULT;
UPDATE audit_head SET stored_bytes = (SELECT coalesce(sum(length(data)), 0) FROM input_chunks)
    + (SELECT coalesce(sum(length(data)), 0) FROM result_chunks);
