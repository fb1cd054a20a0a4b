-- The audit chain is the outbox: a webhook's deliveries are made from its records, in order.
CREATE TABLE webhooks (
    id TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    workspace TEXT COLLATE "C" NOT NULL REFERENCES workspaces,
    url TEXT NOT NULL,
    secret BYTEA NOT NULL,
    create_time BIGINT NOT NULL,
    after_sequence BIGINT NOT NULL -- the chain has deliveries up to here
);
CREATE INDEX webhooks_by_workspace ON webhooks (workspace, id);

CREATE TABLE webhook_deliveries (
    webhook_id TEXT COLLATE "C" NOT NULL REFERENCES webhooks ON DELETE CASCADE,
    sequence BIGINT NOT NULL, -- of the job's audit record
    job_id TEXT COLLATE "C" NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('pending', 'delivered', 'abandoned')),
    due_time BIGINT, -- while an attempt is under way, when it counts as lost
    attempts BIGINT NOT NULL,
    last_time BIGINT,
    last_outcome TEXT,
    PRIMARY KEY (webhook_id, sequence),
    CHECK ((state = 'pending') = (due_time IS NOT NULL))
);
CREATE INDEX deliveries_due ON webhook_deliveries (webhook_id, due_time) WHERE due_time IS NOT NULL;
CREATE INDEX deliveries_settled ON webhook_deliveries (last_time) WHERE due_time IS NULL;
