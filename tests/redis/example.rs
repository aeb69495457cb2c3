//! The `cluster_desk` example, started as a person starts it.

use std::process::Command;

use crate::support::Server;

/// Whether it succeeded, and all that it printed.
fn cluster_desk(args: &[&str], url_variable: Option<&str>) -> (bool, String) {
    // The features of this test, so that cargo has nothing to build but the example.
    let features = [
        ("redis", true),
        ("redis-tls", cfg!(feature = "redis-tls")),
        ("tracing", cfg!(feature = "tracing")),
    ];
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
    // Cargo set these for this test, and would take them as a reason to build `ring` again.
    for (name, _) in std::env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            cargo.env_remove(&name);
        }
    }
    cargo.args(["run", "--quiet", "--example", "cluster_desk"]);
    for (feature, _) in features.iter().filter(|(_, on)| *on) {
        cargo.args(["--features", feature]);
    }
    cargo.arg("--").args(args).env_remove("CLUSTER_DESK_URL");
    cargo.envs(url_variable.map(|url| ("CLUSTER_DESK_URL", url)));
    let output = cargo.output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.success(), text)
}

#[test]
fn the_scene_plays_and_leaves_no_entry_behind() {
    let server = Server::start();
    let (succeeded, text) = cluster_desk(&[], Some(&server.url()));
    assert!(succeeded && text.contains("is accounted for"), "{text}");
    assert!(text.contains("Attempt 3 bounces") && text.contains("is a dead letter"));
    let left = server.lasting_keys();
    assert!(matches!(&left[..], [key] if key.starts_with("revocable:format:")));
}

#[test]
fn without_a_server_it_says_so_and_how_to_start_one() {
    let never_started = format!("{}?pass=s3cret", Server::prepare(&[]).url());
    for (args, problem) in [
        (&[][..], "no Redis server was given"),
        (&[&*never_started], "found no server"),
        (&["s3cret"], "the URL is neither"),
        (&[&never_started, "s3cret"], "too many arguments"),
    ] {
        let (succeeded, text) = cluster_desk(args, None);
        assert!(!succeeded && text.contains(problem), "{text}");
        assert!(text.contains("redis-server --bind") && !text.contains("s3cret"));
    }
}
