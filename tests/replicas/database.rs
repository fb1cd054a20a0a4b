//! Getting to PostgreSQL: over TLS, from SQLite, with the wrong schema or password, or not at all.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::path::Path;

use sqlx::Executor;
use tonic::Code;

use crate::support::requests::{self, PAPER_STOCK};
use crate::support::{Cluster, Folder, Server, assert_has, assert_refused};
use crate::{connect, replica};

/// Writes one of the cluster's own files, which it reads only if no one else can.
pub fn install(cluster: &Cluster, name: &str, content: &str) {
    let (path, owner) = (cluster.data().join(name), cluster.data().metadata().unwrap().uid());
    fs::write(&path, content).unwrap();
    fs::set_permissions(&path, PermissionsExt::from_mode(0o600)).unwrap();
    chown(path, Some(owner), None).unwrap();
}

#[tokio::test]
async fn tls_and_a_password_protect_the_connection_and_the_password_is_never_shown() {
    let (folder, stranger, cluster) = (Folder::new(), Folder::new(), Cluster::start());
    folder.add_certificate();
    stranger.add_certificate();
    connect(&cluster).await.execute("ALTER USER rotable PASSWORD 'sesame-right'").await.unwrap();
    install(&cluster, "server.crt", &folder.read("cert.pem"));
    install(&cluster, "server.key", &folder.read("key.pem"));
    install(&cluster, "postgresql.auto.conf", "ssl = on\n");
    install(&cluster, "pg_hba.conf", "hostssl all all 127.0.0.1/32 scram-sha-256\n");
    cluster.control("restart");

    let db = |password: &str, mode: &str| {
        let url = cluster.url().replace('@', &format!(":sesame-{password}@"));
        format!("--db {url}?sslmode={mode}&sslrootcert=cert.pem")
    };
    let server =
        Server::start(&folder, &format!("{} --log-level debug", db("right", "verify-full")));
    let client = server.client().await;
    assert_eq!(client.stock(&client.run(requests::paper()).await.id).await, PAPER_STOCK);
    assert!(!server.stop().contains("sesame"));

    for (folder, db, cause) in [
        (&folder, db("wrong", "verify-full"), "password authentication failed"),
        (&folder, db("right", "disable"), "no encryption"),
        (&stranger, db("right", "verify-full"), "certificate"),
        (&folder, db("right", "nonsense"), "not of the form"),
        (&folder, db("right", "require").replace("sslmode", "sslmod"), "a parameter other than"),
    ] {
        let error = folder.error(&format!("serve --listen 127.0.0.1:0 {db}"));
        assert_has(&error, cause);
        assert!(!error.contains("sesame"), "{error}");
    }
}

#[tokio::test]
async fn a_copy_from_sqlite_keeps_every_id_key_and_hash() {
    let releases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/databases");
    for release in fs::read_dir(releases).unwrap().map(|entry| entry.unwrap().path()) {
        if release.is_dir() {
            check_copy(&release).await;
        }
    }
}

async fn check_copy(fixture: &Path) {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    folder.write("rotable.db", fs::read(fixture.join("rotable.db")).unwrap());
    let url = cluster.url();
    folder.text(&format!("db copy {url}"));
    let lists = ["jobs list --all", "keys list", "systems list --archived", "workspaces list"];
    for command in lists.into_iter().chain(["audit export", "audit verify"]) {
        let read = |db| folder.text(&format!("{command} --format json --db {db}"));
        assert_eq!(read(url.as_str()), read("rotable.db"), "{command}");
    }
    assert_has(&folder.error(&format!("db copy {url}")), "already holds");

    let server = Server::start(&folder, &format!("--db {url}"));
    let secret = fs::read_to_string(fixture.join("planner.secret")).unwrap();
    let client = server.client_with(secret.trim()).await;
    let jobs = client.all_jobs().await;
    let was_queued = client.finished(&jobs[0].id).await;
    assert_eq!(client.stock(&was_queued.id).await, PAPER_STOCK);
    client.run(requests::paper()).await;
    let replays = client.assert_all_replay().await;
    assert_eq!(client.verified().await, jobs.len() + 1 + replays);
}

#[tokio::test]
async fn a_newer_schema_is_refused_untouched() {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    let db = format!("--db {}", cluster.url());
    folder.text(&format!("solve paper.csv {db}"));
    let mut database = connect(&cluster).await;
    let newer = "INSERT INTO _sqlx_migrations (version, description, success, checksum,
        execution_time) VALUES (9999, 'later', true, '', 0)";
    database.execute(newer).await.unwrap();

    // Any transaction that writes takes a number.
    let mut next_transaction = async || -> String {
        let query = sqlx::query_scalar("SELECT pg_snapshot_xmax(pg_current_snapshot())::text");
        query.fetch_one(&mut database).await.unwrap()
    };
    let before = next_transaction().await;
    for command in ["serve --listen 127.0.0.1:0", "solve paper.csv"] {
        assert_has(&folder.error(&format!("{command} {db}")), "a newer release");
    }
    assert_eq!(next_transaction().await, before);
}

#[tokio::test]
async fn a_statement_that_is_never_answered_fails_its_call() {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    let (_server, client) = replica(&folder, &cluster, "").await;
    let mut blocker = connect(&cluster).await;
    blocker.execute("BEGIN; LOCK TABLE systems").await.unwrap();
    let outcome = client.try_submit(requests::paper()).await;
    assert_refused(outcome, Code::Unavailable, "DATABASE_UNAVAILABLE");

    blocker.execute("ROLLBACK").await.unwrap();
    let job = client.run(requests::paper()).await;
    assert_eq!(client.all_jobs().await, [job]);
}

#[tokio::test]
async fn metrics_stay_behind_their_key_and_tell_that_the_database_is_away() {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    let secret = folder.text(&format!("keys create scraper --role reader --db {}", cluster.url()));
    let (server, _) = replica(&folder, &cluster, "").await;
    let scrape = |secret: &str| {
        let request = ureq::get(format!("http://{}/metrics", server.address()));
        let request = request.config().proxy(None).build();
        request.header("authorization", format!("Bearer {}", secret.trim())).call()
    };
    let metrics = || scrape(&secret).unwrap().into_body().read_to_string().unwrap();
    assert_has(&metrics(), "rotable_database_up 1");
    cluster.control("stop");
    assert_has(&metrics(), "rotable_database_up 0");
    assert!(matches!(scrape("wrong"), Err(ureq::Error::StatusCode(401))));
}
