//! Why the store refused or failed.

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Error {
    #[error("there is no system called {0:?}")]
    SystemNotFound(String),
    #[error("there is no system called {0:?}; did you mean {1:?}?")]
    SystemMisspelt(String, String),
    #[error("system {0:?} has no revision {1}")]
    RevisionNotFound(String, u32),
    #[error("there is no job {0}")]
    JobNotFound(String),
    #[error("there is no batch {0}")]
    BatchNotFound(String),
    #[error("retention has removed the rows of job {0}; a replay of it rebuilds them")]
    RowsRemoved(String),
    #[error("there is no key called {0:?}")]
    KeyNotFound(String),
    #[error("there is no webhook {0}")]
    WebhookNotFound(String),
    #[error("a workspace may have {0} webhooks; remove one first")]
    TooManyWebhooks(u32),
    #[error("there is no workspace called {0:?}")]
    WorkspaceNotFound(String),
    #[error("there is a workspace called {0:?} already")]
    WorkspaceNameTaken(String),
    #[error("the name {0:?} belongs to another key, and names are never reused")]
    KeyNameTaken(String),
    #[error("system {0:?} is archived; restore it, or use another name")]
    SystemArchived(String),
    #[error("system {name:?} is at revision {latest}, not {expected}")]
    RevisionConflict { name: String, latest: u32, expected: u32 },
    #[error(
        "request_id {request_id:?} was used for a different request, which became job {job_id}"
    )]
    RequestIdReused { request_id: String, job_id: String },
    #[error("the queue is full, with {0} jobs waiting; try again shortly")]
    QueueFull(u64),
    #[error("the lease has passed to another worker")]
    LeaseLost,
    #[error("the database cannot write to its disk, which may be full: {0}")]
    DiskFull(String),
    #[error("the database cannot be reached: {0}")]
    Unavailable(String),
    /// Another process wrote the same rows first. Running the transaction again settles it.
    #[error("the write collided with another: {0}")]
    Collision(String),
    #[error("stored data is damaged: {0}")]
    Damaged(String),
    /// The database is not one that this release may use in this way.
    #[error("{0}")]
    Unusable(String),
    #[error("the database failed: {0}")]
    Internal(String),
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error as E;
        match error {
            E::Database(error) => {
                let (code, text) = (error.code().unwrap_or_default(), error.message().to_owned());
                if error.is_unique_violation() {
                    Self::Collision(text)
                } else if error.try_downcast_ref::<sqlx::sqlite::SqliteError>().is_some() {
                    sqlite_error(code.parse().unwrap_or(0), text)
                } else {
                    postgres_error(&code, text)
                }
            }
            E::Io(_) | E::Tls(_) | E::Protocol(_) | E::PoolTimedOut | E::PoolClosed => {
                Self::Unavailable(error.to_string())
            }
            E::ColumnDecode { .. } | E::Decode(_) => Self::Damaged(error.to_string()),
            _ => Self::Internal(error.to_string()),
        }
    }
}

fn sqlite_error(extended_code: i32, text: String) -> Error {
    use libsqlite3_sys as code;
    match (extended_code & 0xff, extended_code) {
        (code::SQLITE_FULL, _)
        | (_, code::SQLITE_IOERR_WRITE | code::SQLITE_IOERR_FSYNC | code::SQLITE_IOERR_SHMSIZE) => {
            Error::DiskFull(text)
        }
        (code::SQLITE_BUSY | code::SQLITE_LOCKED | code::SQLITE_IOERR, _) => {
            Error::Unavailable(text)
        }
        (code::SQLITE_CANTOPEN | code::SQLITE_NOTADB | code::SQLITE_READONLY, _) => {
            Error::Unusable(text)
        }
        (code::SQLITE_CORRUPT, _) => Error::Damaged(text),
        _ => Error::Internal(text),
    }
}

fn postgres_error(sql_state: &str, text: String) -> Error {
    match (sql_state, sql_state.get(..2).unwrap_or_default()) {
        ("53100", _) => Error::DiskFull(text),
        (_, "40") => Error::Collision(text),
        // Lost connections, sessions ended for idling, exhausted resources, and shutdowns.
        (_, "08" | "25" | "53" | "57") => Error::Unavailable(text),
        (_, "28" | "3D") => Error::Unusable(text),
        _ => Error::Internal(text),
    }
}

impl From<prost::DecodeError> for Error {
    fn from(error: prost::DecodeError) -> Self {
        Self::Damaged(error.to_string())
    }
}
