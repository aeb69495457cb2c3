// A `redis-server` process of one's own. The examples in the API docs and the benchmark include
// this file too.

use std::fs;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

const STARTUP: Duration = Duration::from_secs(30);

/// Stopped, and its folder removed, when dropped.
pub struct Server {
    process: Option<Child>,
    folder: PathBuf,
    settings: Vec<String>,
}

impl Server {
    /// Listens only on a Unix socket, which nobody else can take over while it is down.
    pub fn start() -> Self {
        Self::start_with(&[])
    }

    pub fn start_with(settings: &[&str]) -> Self {
        let mut server = Self::prepare(settings);
        server.resume();
        server
    }

    /// A server that is not running yet, with its folder.
    pub fn prepare(settings: &[&str]) -> Self {
        static STARTED: AtomicUsize = AtomicUsize::new(0);
        let number = STARTED.fetch_add(1, Ordering::Relaxed);
        let name = format!("revocable-{}-{number}", std::process::id());
        let folder = std::env::temp_dir().join(name);
        let _ = fs::remove_dir_all(&folder);
        fs::create_dir(&folder).expect("the temporary folder is writable");
        Self {
            process: None,
            folder,
            settings: settings.iter().map(|word| word.to_string()).collect(),
        }
    }

    /// Starts a prepared server with each of `settings` (such as `--port` or `--tls-port`) on a
    /// free loopback port, and returns the last.
    pub fn listen(&mut self, settings: &str) -> u16 {
        // A port may be taken again before the server gets to it.
        for _ in 0..5 {
            let mut port = 0;
            for setting in settings.split(' ') {
                let free = TcpListener::bind("127.0.0.1:0").and_then(|free| free.local_addr());
                port = free.expect("loopback has a free port").port();
                self.settings.extend([setting.into(), port.to_string()]);
            }
            if self.launch() {
                return port;
            }
        }
        panic!("redis-server did not start:\n{}", self.log());
    }

    /// Starts the server on the data that it left.
    pub fn resume(&mut self) {
        assert!(self.launch(), "redis-server did not start:\n{}", self.log());
    }

    /// Kills the server, with no chance to save.
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            let _ = process.kill();
            let _ = process.wait();
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn socket(&self) -> PathBuf {
        self.folder.join("socket")
    }

    pub fn url(&self) -> String {
        format!("unix://{}", self.socket().display())
    }

    /// Runs one command on a connection of its own.
    pub fn command<R: redis::FromRedisValue>(&self, words: &[&str]) -> R {
        let answer = self.try_command(words);
        answer.unwrap_or_else(|error| panic!("{words:?} failed: {error}"))
    }

    pub fn try_command<R: redis::FromRedisValue>(&self, words: &[&str]) -> redis::RedisResult<R> {
        let mut connection = redis::Client::open(self.url())?.get_connection()?;
        redis::cmd(words[0]).arg(&words[1..]).query(&mut connection)
    }

    fn launch(&mut self) -> bool {
        let _ = fs::remove_file(self.folder.join("log"));
        let program = std::env::var_os("REDIS_SERVER").unwrap_or("redis-server".into());
        let mut command = Command::new(&program);
        // A sentinel must have a file, in which it keeps what it learns.
        if self.folder.join("sentinel.conf").exists() {
            command.args(["sentinel.conf", "--sentinel"]);
        } else {
            command.args(["--save", ""]);
        }
        let spawned = command
            .current_dir(&self.folder)
            .args([
                "--bind",
                "127.0.0.1",
                "--port",
                "0",
                "--unixsocket",
                "socket",
            ])
            .args(["--logfile", "log"])
            .args(&self.settings)
            .stdin(Stdio::null())
            .spawn();
        self.process = Some(spawned.unwrap_or_else(|error| {
            panic!(
                "cannot run {program:?} ({error}). With the `redis` feature the tests need \
                 Redis 7.0 or later on the PATH: `apt-get install redis-server` or `brew install redis`. \
                 `REDIS_SERVER` may name another binary, by its full path."
            )
        }));
        let deadline = Instant::now() + STARTUP;
        let signs = ["ready to accept connections", "sentinel id is"];
        while !signs
            .iter()
            .any(|sign| self.log().to_lowercase().contains(sign))
        {
            let process = self.process.as_mut().expect("it was just started");
            if !matches!(process.try_wait(), Ok(None)) || Instant::now() > deadline {
                self.kill();
                return false;
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        true
    }

    fn log(&self) -> String {
        fs::read_to_string(self.folder.join("log")).unwrap_or_default()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
        let _ = fs::remove_dir_all(&self.folder);
    }
}
