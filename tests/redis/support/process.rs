//! Child processes: this test binary again, running one role of `worker.rs`.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::{env, thread};

use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use super::{Server, until};
use crate::worker::{Entry, Role};

const VARIABLE: &str = "REVOCABLE_TEST_SCRIPT";

/// What a child process is told.
#[derive(Serialize, Deserialize)]
pub struct Script {
    pub role: Role,
    pub url: String,
    /// Different for each child.
    pub number: u32,
    journal: PathBuf,
}

/// Killed when dropped.
pub struct Process {
    child: Child,
    journal: PathBuf,
}

impl Process {
    pub fn start(server: &Server, url: &str, role: Role) -> Self {
        static STARTED: AtomicU32 = AtomicU32::new(0);
        let number = STARTED.fetch_add(1, Ordering::Relaxed);
        let journal = server.folder().join(format!("journal-{number}"));
        File::create(&journal).unwrap();
        let script = Script {
            role,
            url: url.into(),
            number,
            journal: journal.clone(),
        };
        let child = Command::new(env::current_exe().unwrap())
            .args(["--exact", "worker::process", "--ignored", "--nocapture"])
            .env(VARIABLE, serde_json::to_string(&script).unwrap())
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .spawn();
        Self {
            child: child.unwrap(),
            journal,
        }
    }

    /// All that the child has recorded. Fails the test if the child has failed.
    pub fn journal(&mut self) -> Vec<Entry> {
        let code = self.child.try_wait().unwrap().and_then(|exit| exit.code());
        assert_eq!(code.unwrap_or(0), 0, "a child process failed");
        let text = fs::read_to_string(&self.journal).unwrap();
        let whole_lines = text
            .split_inclusive('\n')
            .filter(|line| line.ends_with('\n'));
        whole_lines
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// `SIGKILL`: nothing is released.
    pub fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }

    /// Asks the child to finish what it is doing, and waits until it has.
    pub async fn stop(&mut self) {
        drop(self.child.stdin.take());
        until(async || self.has_ended()).await;
        assert!(self.child.wait().unwrap().success());
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

impl Script {
    /// `None` unless this is a child process.
    pub fn of_this_process() -> Option<Self> {
        Some(serde_json::from_str(&env::var(VARIABLE).ok()?).unwrap())
    }

    /// One unbuffered write, so that a kill loses no entry.
    pub fn record(&self, entry: Entry) {
        let line = serde_json::to_string(&entry).unwrap() + "\n";
        let mut journal = File::options().append(true).open(&self.journal).unwrap();
        journal.write_all(line.as_bytes()).unwrap();
    }

    /// Turns true when the parent asks for a stop, or is gone.
    pub fn stop_signal() -> watch::Receiver<bool> {
        let (stop, signal) = watch::channel(false);
        thread::spawn(move || {
            let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
            stop.send_replace(true);
        });
        signal
    }
}
