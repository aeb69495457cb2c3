//! The tokio runtimes that the flows share.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use tokio::runtime::{Builder, Runtime};

/// It has no timers, which would slow every park of a worker.
pub fn runtime(threads: usize) -> &'static Runtime {
    static BY_THREADS: Mutex<BTreeMap<usize, &Runtime>> = Mutex::new(BTreeMap::new());
    let start = || {
        let runtime = match threads {
            1 => Builder::new_current_thread().build(),
            _ => Builder::new_multi_thread().worker_threads(threads).build(),
        };
        &*Box::leak(Box::new(runtime.unwrap()))
    };
    BY_THREADS
        .lock()
        .unwrap()
        .entry(threads)
        .or_insert_with(start)
}

/// Times `job` as a task, and checks the sum that it gives.
pub fn time(
    threads: usize,
    expected_sum: u64,
    job: impl Future<Output = u64> + Send + 'static,
) -> Duration {
    let runtime = runtime(threads);
    let start = Instant::now();
    let sum = runtime.block_on(runtime.spawn(job)).unwrap();
    let elapsed = start.elapsed();
    assert_eq!(sum, expected_sum);
    elapsed
}
