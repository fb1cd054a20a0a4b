-- The audit chain is the outbox: a webhook's deliveries are made from its records, in order.
CREATE TABLE webhooks (
    id TEXT NOT NULL PRIMARY KEY,
    workspace TEXT NOT NULL REFERENCES workspaces,
    url TEXT NOT NULL,
    secret BLOB NOT NULL,
    create_time INTEGER NOT NULL,
    after_sequence INTEGER NOT NULL -- the chain has deliveries up to here
) WITHOUT ROWID;
CREATE INDEX webhooks_by_workspace ON webhooks (workspace, id);

CREATE TABLE webhook_deliveries (
    webhook_id TEXT NOT NULL REFERENCES webhooks ON DELETE CASCADE,
    sequence INTEGER NOT NULL, -- of the job's audit record
    job_id TEXT NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('pending', 'delivered', 'abandoned')),
    due_time INTEGER, -- while an attempt is under way, when it counts as lost
    attempts INTEGER NOT NULL,
    last_time INTEGER,
    last_outcome TEXT,
    PRIMARY KEY (webhook_id, sequence),
    CHECK ((state = 'pending') = (due_time IS NOT NULL))
) WITHOUT ROWID;
CREATE INDEX deliveries_due ON webhook_deliveries (webhook_id, due_time) WHERE due_time IS NOT NULL;
CREATE INDEX deliveries_settled ON webhook_deliveries (last_time) WHERE due_time IS NULL;
