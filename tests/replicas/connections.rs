//! How a replica treats PostgreSQL: whom it trusts, how many connections it holds, and through what.

use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::time::Duration;

use rcgen::{BasicConstraints, CertificateParams, IsCa, KeyPair};
use sqlx::Executor;
use sqlx::postgres::PgListener;

use crate::database::install;
use crate::support::requests::{self, PAPER_STOCK};
use crate::support::v1::ListJobsRequest;
use crate::support::{
    Cluster, Folder, Process, Run, Server, assert_has, command_in, eventually, in_time,
};
use crate::{connect, replica};

#[tokio::test]
async fn callers_that_give_up_on_a_locked_table_leave_no_connection_behind() {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    let (_server, client) = replica(&folder, &cluster, "").await;
    let (mut blocker, mut observer) = (connect(&cluster).await, connect(&cluster).await);
    blocker.execute("BEGIN; LOCK TABLE jobs").await.unwrap();
    let mut count = async |condition: &str| -> i64 {
        let all = "SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'client backend'";
        let query = sqlx::query_scalar(sqlx::AssertSqlSafe(format!("{all} AND {condition}")));
        query.fetch_one(&mut observer).await.unwrap()
    };
    let mut most = 0;
    for _ in 0..30 {
        let impatient = (0..20).map(|_| async {
            let mut jobs = client.jobs();
            let call = jobs.list_jobs(ListJobsRequest::default());
            tokio::time::timeout(Duration::from_millis(200), call).await.is_err()
        });
        futures_util::future::join_all(impatient).await;
        most = most.max(count("true").await - 2);
    }
    assert!((6..=12).contains(&most), "it held {most}");

    // Only the worker's own look at the queue still has someone waiting for it.
    let stopped = async || {
        (count("query LIKE '%audit_sequence%' AND state = 'active' AND pid <> pg_backend_pid()")
            .await
            == 0)
            .then_some(())
    };
    eventually("the callers' statements to stop", stopped).await;
    blocker.execute("ROLLBACK").await.unwrap();
    client.run(requests::paper()).await;
}

#[tokio::test]
async fn certificates_are_checked_as_libpq_checks_them() {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    folder.add_certificate();
    folder.write("stranger.pem", folder.read("cert.pem"));
    // As in PostgreSQL's manual: self-signed, and marked as an authority's.
    let (key, mut ours) =
        (KeyPair::generate().unwrap(), CertificateParams::new(["127.0.0.1".to_owned()]).unwrap());
    ours.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    let serve_as = |certificate: &str, key: &str| {
        folder.write("ours.pem", certificate);
        install(&cluster, "server.crt", certificate);
        install(&cluster, "server.key", key);
        install(&cluster, "postgresql.auto.conf", "ssl = on\n");
        install(&cluster, "pg_hba.conf", "hostssl all all 127.0.0.1/32 trust\n");
        cluster.control("restart");
    };
    let attempt = |query: &str, variable: (&str, &str)| {
        let mut command = folder.command(&format!("keys list --db {}?{query}", cluster.url()));
        // The system's authorities vouch for our server.
        command.env("SSL_CERT_FILE", "ours.pem").env("HOME", folder.as_ref());
        Run::of(command.env(variable.0, variable.1))
    };
    const PLAIN: (&str, &str) = ("PGAPPNAME", "test");

    serve_as(&ours.self_signed(&key).unwrap().pem(), &key.serialize_pem());
    attempt("sslmode=verify-full&sslrootcert=ours.pem", PLAIN).exits(0);
    attempt("sslmode=verify-full&sslrootcert=stranger.pem", PLAIN).exits(1);

    folder.add_certificate();
    serve_as(&folder.read("cert.pem"), &folder.read("key.pem"));
    let other_name = "host=db.example&hostaddr=127.0.0.1&sslrootcert=ours.pem";
    for query in [
        "sslmode=verify-full",
        "sslrootcert=system",
        "sslmode=allow",
        "sslmode=require",
        "sslmode=require&sslrootcert=ours.pem",
        &format!("sslmode=verify-ca&{other_name}"),
    ] {
        attempt(query, PLAIN).exits(0);
    }
    for (query, variable, cause) in [
        ("sslmode=verify-full&sslrootcert=stranger.pem", PLAIN, "invalid peer certificate"),
        ("sslmode=verify-ca&sslrootcert=stranger.pem", PLAIN, "invalid peer certificate"),
        ("sslmode=require&sslrootcert=stranger.pem", PLAIN, "invalid peer certificate"),
        ("sslmode=require", ("PGSSLROOTCERT", "stranger.pem"), "invalid peer certificate"),
        (&format!("sslmode=verify-full&{other_name}"), PLAIN, "db.example"),
        ("sslmode=verify-full&sslrootcert=lost.pem", PLAIN, "no such file"),
        ("sslmode=require&sslrootcert=system", PLAIN, "needs sslmode=verify-full"),
        ("sslmode=verify-ca", PLAIN, "needs sslrootcert"),
        ("", ("PGSSLMODE", "verify_full"), "PGSSLMODE is \"verify_full\""),
    ] {
        assert_has(&attempt(query, variable).exits(1).stderr, cause);
    }
    std::fs::create_dir(folder.path(".postgresql")).unwrap();
    folder.write(".postgresql/root.crt", folder.read("stranger.pem"));
    assert_has(&attempt("sslmode=require", PLAIN).exits(1).stderr, "invalid peer certificate");
}

#[tokio::test]
async fn pgbouncer_with_its_defaults_carries_jobs() {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    folder.write("users.txt", "\"rotable\" \"\"\n");
    let settings = format!(
        "[databases]\npostgres = host=127.0.0.1 port={}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n\
         listen_port = {port}\nunix_socket_dir =\nauth_type = trust\nauth_file = users.txt\n",
        cluster.port
    );
    folder.write("pgbouncer.ini", settings);
    std::fs::set_permissions(&folder, PermissionsExt::from_mode(0o755)).unwrap();
    let mut pooler = command_in(&folder, "pgbouncer");
    if folder.as_ref().metadata().unwrap().uid() == 0 {
        pooler.arg("--user=postgres");
    }
    let _pooler = Process::spawn(pooler.args(["--quiet", "pgbouncer.ini"]));
    eventually("PgBouncer", async || TcpStream::connect(("127.0.0.1", port)).ok()).await;

    let server =
        Server::start(&folder, &format!("--db postgres://rotable@127.0.0.1:{port}/postgres"));
    let client = server.client().await;
    assert_eq!(client.stock(&client.run(requests::paper()).await.id).await, PAPER_STOCK);
}

#[tokio::test]
async fn a_database_that_is_not_utf8_is_refused_at_the_start() {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    let create = "CREATE DATABASE latin ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0";
    connect(&cluster).await.execute(create).await.unwrap();
    let url = format!("postgres://rotable@127.0.0.1:{}/latin", cluster.port);
    assert_has(&folder.error(&format!("solve paper.csv --db {url}")), "its encoding is LATIN1");
}

#[tokio::test]
async fn a_write_does_not_wait_for_the_lock_that_notifications_take() {
    let (folder, cluster) = (Folder::new(), Cluster::start());
    let mut listener = PgListener::connect(&cluster.url()).await.unwrap();
    listener.listen("rotable").await.unwrap();
    let mut admin = connect(&cluster).await;
    admin.execute("ALTER SYSTEM SET log_statement = 'all'").await.unwrap();
    admin.execute("ALTER SYSTEM SET log_line_prefix = '<%v> '").await.unwrap();
    admin.execute("SELECT pg_reload_conf()").await.unwrap();
    let (_server, client) = replica(&folder, &cluster, "--role api").await;
    client.submit(requests::paper()).await;
    assert_has(in_time("a notification", listener.recv()).await.unwrap().payload(), "queued");

    let log = cluster.log();
    let transaction_of = |statement| {
        let line = log.lines().find(|line| line.contains(statement)).expect(statement);
        line.split_once(' ').unwrap().0
    };
    let notifying = transaction_of("pg_notify");
    let beside = |line: &&str| line.starts_with(notifying) && line.contains("LOG:");
    assert_eq!(log.lines().filter(beside).count(), 1, "{log}");
}
