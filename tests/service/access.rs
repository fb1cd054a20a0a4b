//! Keys as they come and go, TLS, and what must stay secret.

use std::net::TcpListener;

use tonic::Code;
use tonic::transport::{Certificate, ClientTlsConfig};

use crate::support::requests::{self, PAPER_STOCK};
use crate::support::v1::*;
use crate::support::{Client, Folder, Server, assert_has, assert_refused, rest};
use crate::{serve, wire};

async fn create_key(client: &Client, name: &str, role: Role) -> String {
    let request = CreateKeyRequest { name: name.into(), role: role.into(), ..Default::default() };
    client.keys().create_key(request).await.unwrap().into_inner().secret
}

#[tokio::test]
async fn the_first_key_closes_the_server_for_good() {
    let (folder, server, anonymous) = serve("").await;
    assert_eq!(anonymous.run(requests::paper()).await.caller, "anonymous");
    let open_feed = anonymous.feed(0).await.unwrap();

    let admin = server.client_with(&create_key(&anonymous, "ops", Role::Admin).await).await;
    assert_refused(anonymous.feed(0).await, Code::Unauthenticated, "KEY_REQUIRED");
    assert_refused(rest(open_feed).await, Code::Unauthenticated, "KEY_REQUIRED");
    assert_eq!(admin.run(requests::paper()).await.caller, "ops");

    // Another process revokes the last key.
    let open_feed = admin.feed(0).await.unwrap();
    folder.text("keys revoke ops");
    assert_refused(rest(open_feed).await, Code::Unauthenticated, "KEY_REQUIRED");
    for client in [admin, anonymous] {
        assert_refused(client.feed(0).await, Code::Unauthenticated, "KEY_REQUIRED");
    }
}

#[test]
fn listening_beyond_loopback_needs_a_key_or_a_flag() {
    // The port is taken, so a server that passes the check stops there, and nothing is exposed.
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let serve = format!("serve --listen 0.0.0.0:{}", taken.local_addr().unwrap().port());
    let folder = Folder::new();
    assert_has(&folder.error(&serve), "has no API keys");
    assert_has(&folder.error(&format!("{serve} --allow-keyless")), "cannot listen");

    folder.key("ops", "admin");
    let with_key = folder.error(&serve);
    assert_has(&with_key, "cannot listen");
    assert_has(&with_key, "without TLS");
}

#[tokio::test]
async fn tls_carries_keyed_calls_and_admits_no_plain_ones() {
    let folder = Folder::new();
    folder.add_certificate();
    let secret = folder.key("backend", "planner");
    let server = Server::start(&folder, "--tls-cert cert.pem --tls-key key.pem");
    let connect = async |trusting: &Folder| {
        let root = Certificate::from_pem(trusting.read("cert.pem"));
        let tls = ClientTlsConfig::new().ca_certificate(root);
        server.endpoint().tls_config(tls).unwrap().connect().await
    };
    let plain = tonic::transport::Endpoint::from_shared(format!("http://{}", server.address()));
    let plain = Client::with_key(plain.unwrap().connect_lazy(), &secret).unwrap();
    assert!(plain.try_submit(requests::paper()).await.is_err());
    let stranger = Folder::new();
    stranger.add_certificate();
    assert!(connect(&stranger).await.is_err());

    let client = Client::with_key(connect(&folder).await.unwrap(), &secret).unwrap();
    let job = client.run(requests::paper()).await;
    assert_eq!((client.stock(&job.id).await, job.audit_sequence), (PAPER_STOCK.into(), 1));

    folder.write("key.pem", stranger.read("key.pem"));
    let mismatched = "serve --listen 127.0.0.1:0 --tls-cert cert.pem --tls-key key.pem";
    assert_has(&folder.error(mismatched), "cannot be used together");
}

#[tokio::test]
async fn secrets_reach_no_log_error_or_file() {
    let folder = Folder::new();
    let mut command = folder.command("serve --log-level debug");
    command.env("RUST_LOG", "trace");
    let server = Server::from_command(command);
    let admin_secret = create_key(&server.client().await, "ops", Role::Admin).await;
    let admin = server.client_with(&admin_secret).await;
    let secret = create_key(&admin, "backend", Role::Planner).await;
    let planner = server.client_with(&secret).await;
    planner.run(requests::paper()).await;

    let revoke = async |name: &str| {
        admin.keys().revoke_key(RevokeKeyRequest { name: name.into() }).await.map(drop)
    };
    let mut said = vec![format!("{:?}", admin.keys().list_keys(ListKeysRequest::default()).await)];
    let mut errors = vec![planner.keys().list_keys(ListKeysRequest::default()).await.unwrap_err()];
    errors.push(revoke(&secret).await.unwrap_err());
    revoke("backend").await.unwrap();
    errors.push(planner.feed(0).await.unwrap_err());
    said.extend(errors.iter().map(|status| format!("{status:?}")));
    for header in [format!("Bearer {secret}"), format!("Token {secret}"), secret.clone()] {
        let headers = [("authorization", header.as_str())];
        said.push(wire::post(&server, "JobService/ListJobs", &headers, "{}").text());
        said.push(wire::get(&server, "/", &headers).text());
    }
    let bearer = format!("Bearer {admin_secret}");
    said.push(wire::get(&server, "/metrics", &[("authorization", &bearer)]).text());
    let log = server.stop();
    assert_has(&log, "key created");
    let file = std::fs::read(folder.path("rotable.db")).unwrap();
    said.extend([log, String::from_utf8_lossy(&file).into_owned()]);

    for secret in [admin_secret, secret] {
        let random_part = &secret[secret.len() - 32..];
        assert_eq!(said.iter().position(|text| text.contains(random_part)), None);
    }
}
