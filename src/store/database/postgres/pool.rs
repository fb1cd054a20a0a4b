//! A bounded number of connections, on which a statement that nobody awaits is stopped.
//!
//! sqlx's pool counts a connection only until it has closed it, while the server goes on with the
//! statement. It also spends a round trip on every return.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sqlx::postgres::{PgConnectOptions, PgListener, PgPoolOptions};
use sqlx::{ConnectOptions, Connection, Executor, PgConnection};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{sleep, timeout};

use super::address::Route;
use crate::store::database::Disk;
use crate::store::sql::{Row, Sql};
use crate::store::{Error, Result};

/// Beside the one that listens for notifications.
const MOST_SESSIONS: usize = 11;
const ACQUIRE_TIME: Duration = Duration::from_secs(5);
/// A connection that answered this recently is not tested before its next use.
const FRESH: Duration = Duration::from_millis(50);
/// New connections follow a host name that has moved.
const LIFETIME: Duration = Duration::from_secs(30 * 60);
/// How long a statement may go on once its caller has left, which spares most a new connection.
const GRACE: Duration = Duration::from_millis(500);
/// Five times the session's `client_connection_check_interval`.
const TIME_TO_NOTICE: Duration = Duration::from_millis(500);

/// A replica that stalls inside a transaction must not hold its locks for long, an acknowledged
/// write must be on disk, and a plan made while a table was small must still use its index later.
///
/// A statement ends when its connection closes. PostgreSQL on Windows cannot watch for that, and
/// is left with the time-out on locks.
const SETTINGS: &str = "
    SET idle_in_transaction_session_timeout = '5s';
    SET lock_timeout = '25s';
    SET default_transaction_isolation = 'read committed';
    SET enable_seqscan = off;
    SET jit = off;
    SET client_min_messages = warning;
    SELECT set_config('client_connection_check_interval', '100ms', false)
    WHERE version() !~* 'visual c|msvc|mingw|windows';
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'";

#[derive(Clone)]
pub(in crate::store) struct Pool(Arc<Shared>);

struct Shared {
    options: PgConnectOptions,
    places: Arc<Semaphore>,
    idle: Mutex<Vec<Pooled>>,
    disk: Disk,
    _route: Route,
}

struct Pooled {
    connection: PgConnection,
    opened: Instant,
    used: Instant,
}

impl Pool {
    pub(super) fn new(options: PgConnectOptions, route: Route) -> Self {
        let (places, disk) = (Arc::new(Semaphore::new(MOST_SESSIONS)), Disk::default());
        Self(Arc::new(Shared { options, places, idle: Mutex::default(), disk, _route: route }))
    }

    pub(in crate::store) fn disk(&self) -> &Disk {
        &self.0.disk
    }

    /// A connection that the pool does not count.
    pub(in crate::store) async fn connect(&self) -> Result<PgConnection> {
        let mut connection = self.0.options.connect().await?;
        connection.execute(SETTINGS).await?;
        Ok(connection)
    }

    pub(in crate::store) async fn listener(&self) -> sqlx::Result<PgListener> {
        let own = PgPoolOptions::new().max_connections(1).acquire_timeout(ACQUIRE_TIME);
        PgListener::connect_with(&own.connect_lazy_with(self.0.options.clone())).await
    }

    pub(in crate::store) async fn session(&self) -> Result<Session> {
        let acquiring = async {
            let place = Arc::clone(&self.0.places).acquire_owned().await;
            let place = place.map_err(|_| sqlx::Error::PoolClosed)?;
            Ok::<_, Error>((self.take().await?, place))
        };
        let held = timeout(ACQUIRE_TIME, acquiring).await.map_err(|_| sqlx::Error::PoolTimedOut)?;
        // A password or a database that has gone since the start may come back.
        let held = Some(held.map_err(|error| Error::Unavailable(error.to_string()))?);
        Ok(Session { pool: self.clone(), held, in_statement: false, in_transaction: false })
    }

    async fn take(&self) -> Result<Pooled> {
        while let Some(mut idle) = { self.idle().pop() } {
            if idle.opened.elapsed() > LIFETIME {
                let _ = timeout(GRACE, idle.connection.close()).await;
            } else if idle.used.elapsed() < FRESH || idle.connection.ping().await.is_ok() {
                return Ok(idle);
            }
        }
        let now = Instant::now();
        Ok(Pooled { connection: self.connect().await?, opened: now, used: now })
    }

    fn put_back(&self, pooled: Pooled) {
        if !self.0.places.is_closed() {
            self.idle().push(Pooled { used: Instant::now(), ..pooled });
        }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Pooled>> {
        self.0.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(in crate::store) async fn close(&self) {
        self.0.places.close();
        let idle = std::mem::take(&mut *self.idle());
        for pooled in idle {
            let _ = timeout(GRACE, pooled.connection.close()).await;
        }
    }
}

/// One connection. Dropping it rolls back its transaction, and stops its statement.
pub(in crate::store) struct Session {
    pool: Pool,
    held: Option<(Pooled, OwnedSemaphorePermit)>,
    in_statement: bool,
    in_transaction: bool,
}

impl Session {
    fn connection(&mut self) -> &mut PgConnection {
        &mut self.held.as_mut().expect("it is held until the drop").0.connection
    }

    pub(in crate::store) async fn fetch(&mut self, sql: Sql) -> Result<Vec<Row>> {
        self.in_statement = true;
        let rows = sql.for_postgres().map(Row::Postgres).fetch_all(self.connection()).await?;
        self.in_statement = false;
        Ok(rows)
    }

    pub(in crate::store) async fn begin(mut self) -> Result<Self> {
        self.in_transaction = true;
        self.connection().execute("BEGIN").await?;
        Ok(self)
    }

    pub(in crate::store) async fn commit(mut self) -> Result<()> {
        self.connection().execute("COMMIT").await?;
        self.in_transaction = false;
        Ok(())
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let Some((mut pooled, place)) = self.held.take() else { return };
        let last_word = match (self.in_transaction, self.in_statement) {
            (true, _) => "ROLLBACK",
            (false, true) => "SELECT 1",
            (false, false) => return self.pool.put_back(pooled),
        };
        let pool = self.pool.clone();
        tokio::spawn(async move {
            match timeout(GRACE, pooled.connection.execute(last_word)).await {
                Ok(Ok(_)) => pool.put_back(pooled),
                Ok(Err(_)) => {}
                Err(_) => {
                    drop(pooled);
                    sleep(TIME_TO_NOTICE).await;
                }
            }
            drop(place);
        });
    }
}
