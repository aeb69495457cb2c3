//! `rediss://`. Nothing in this test binary sets up a crypto provider.

use std::fs;
use std::process::Command;

use revocable::redis::{ErrorKind, Namespace, Options};

use crate::connect::{assert_refusal, attempt};
use crate::support::*;

const URL_VARIABLE: &str = "REVOCABLE_TEST_TLS_URL";

/// Makes `NAME.crt` and `NAME.key` in the server's folder.
fn issue(server: &Server, name: &str, terms: &str) {
    let arguments = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
         -subj /CN={name} -keyout {name}.key -out {name}.crt {terms}"
    );
    let mut openssl = Command::new("openssl");
    let output = openssl
        .current_dir(server.folder())
        .args(arguments.split_whitespace())
        .output();
    let output = output.expect("the TLS tests need `openssl`: `apt-get install openssl`");
    assert!(output.status.success(), "{output:?}");
}

/// A server with a password, whose certificate for `address` is signed by `ca`.
fn secure(address: &str, client_certificates: &str) -> (Server, String) {
    let settings = format!(
        "--tls-cert-file leaf.crt --tls-key-file leaf.key --tls-ca-cert-file ca.crt \
         --tls-auth-clients {client_certificates} --requirepass s3cret"
    );
    let mut server = Server::prepare(&settings.split(' ').collect::<Vec<_>>());
    let leaf = format!(
        "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:{address}"
    );
    issue(&server, "ca", "");
    issue(&server, "leaf", &leaf);
    let url = format!(
        "rediss://:s3cret@127.0.0.1:{}/1",
        server.listen("--tls-port")
    );
    (server, url)
}

fn file(server: &Server, name: &str) -> Vec<u8> {
    fs::read(server.folder().join(name)).unwrap()
}

fn trusting(server: &Server) -> Options {
    patient().root_certificates(file(server, "ca.crt"))
}

/// Uses both connections.
async fn exercise(namespace: Namespace) {
    let jobs = namespace.queue::<String>("jobs");
    let long = "x".repeat(200_000);
    jobs.send(long.clone()).await.unwrap();
    assert!(drain(&jobs).await == [long]);

    let bus = namespace.emitter::<u32>("bus").await.unwrap();
    let heard = bus.listen().next();
    bus.emit("tick", &1).await.unwrap();
    assert_eq!(promptly(heard).await, Some(("tick".into(), 1)));
}

#[tokio::test]
async fn everything_works_over_tls_and_again_after_the_connection_is_cut() {
    let (server, url) = secure("127.0.0.1", "no");
    let namespace = connect_with(&url, trusting(&server)).await;
    exercise(namespace.clone()).await;

    let admin = redis::Client::open(format!("{}?pass=s3cret", server.url())).unwrap();
    let mut kill = redis::cmd("CLIENT");
    let killed: u32 = kill
        .arg(&["KILL", "TYPE", "normal"])
        .query(&mut admin.get_connection().unwrap())
        .unwrap();
    assert!(killed > 0);
    exercise(namespace).await;
}

#[tokio::test]
async fn a_sentinel_and_the_primary_that_it_names_are_both_reached_over_tls() {
    let (primary, url) = secure("127.0.0.1", "no");
    let port = url.trim_end_matches("/1").rsplit(':').next().unwrap();
    let mut sentinel = Server::prepare(&[]);
    let folder = primary.folder().display();
    let settings = format!(
        "sentinel monitor shop 127.0.0.1 {port} 1\nsentinel auth-pass shop s3cret\n\
         tls-cert-file {folder}/leaf.crt\ntls-key-file {folder}/leaf.key\n\
         tls-ca-cert-file {folder}/ca.crt\ntls-auth-clients no\ntls-replication yes\n"
    );
    fs::write(sentinel.folder().join("sentinel.conf"), settings).unwrap();
    let port = sentinel.listen("--tls-port");
    let url = format!("rediss+sentinel://:s3cret@127.0.0.1:{port}/shop/1");
    exercise(connect_with(&url, trusting(&primary)).await).await;
}

/// Runs again as a fresh process, where the system's roots can be the test's own.
#[tokio::test]
async fn a_url_alone_is_enough_when_the_system_trusts_the_server() {
    if let Ok(url) = std::env::var(URL_VARIABLE) {
        return exercise(attempt(&url).await.unwrap()).await;
    }
    let (server, url) = secure("127.0.0.1", "no");
    let output = Command::new(std::env::current_exe().unwrap())
        .args([
            "--exact",
            "tls::a_url_alone_is_enough_when_the_system_trusts_the_server",
        ])
        .env(URL_VARIABLE, url)
        .env("SSL_CERT_FILE", server.folder().join("ca.crt"))
        .output()
        .unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(text.contains("1 passed"), "{text}");
}

#[tokio::test]
async fn a_certificate_of_an_unknown_issuer_or_for_another_host_is_refused() {
    let (server, url) = secure("127.0.0.2", "no");
    issue(&server, "stranger", "");
    for (roots, text) in [
        ("stranger.crt", "UnknownIssuer"),
        ("ca.crt", "not valid for"),
    ] {
        let options = patient().root_certificates(file(&server, roots));
        let outcome = Namespace::connect_with(&url, "test", options).await;
        assert_refusal(outcome, ErrorKind::Unavailable, text);
    }
}

#[tokio::test]
async fn a_server_that_asks_for_a_client_certificate_gets_it() {
    let (server, url) = secure("127.0.0.1", "yes");
    assert!(
        Namespace::connect_with(&url, "test", trusting(&server))
            .await
            .is_err()
    );
    let options =
        trusting(&server).client_certificate(file(&server, "leaf.crt"), file(&server, "leaf.key"));
    assert!(!format!("{options:?}").contains("key"));
    exercise(connect_with(&url, options).await).await;
}

#[tokio::test]
async fn certificates_that_cannot_be_used_are_invalid_input() {
    let (server, url) = secure("127.0.0.1", "no");
    let plain = url.replace("rediss:", "redis:");
    for (url, options, text) in [
        (&plain, trusting(&server), "rediss://"),
        (&url, patient().root_certificates("ca.crt"), "PEM"),
        (
            &url,
            trusting(&server).client_certificate(file(&server, "leaf.crt"), "leaf.key"),
            "PEM",
        ),
    ] {
        let outcome = Namespace::connect_with(url, "test", options).await;
        assert_refusal(outcome, ErrorKind::InvalidInput, text);
    }
}
