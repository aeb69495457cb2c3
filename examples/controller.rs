//! A controller: objects change in bursts, and several workers reconcile them.
//!
//! The queue's policy does all of the scheduling, so the controller has no lock, map or timer. The
//! sleeps below only stand in for slow work and for a world in which things happen.

#[cfg(not(feature = "tokio"))]
fn main() {
    eprintln!("Back-offs follow tokio's clock, so this example needs the `tokio` feature.");
}

#[cfg(feature = "tokio")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    controller::run()
}

#[cfg(feature = "tokio")]
mod controller {
    use std::error::Error;
    use std::time::Duration;

    use futures::future::try_join_all;
    use revocable::queue::{self, Fate, Keys, Receiver, Sender, WeakSender};
    use tokio::time::{Instant, sleep, sleep_until};

    const WORKERS: usize = 3;
    const SECOND: Duration = Duration::from_secs(1);
    /// How long a routine change waits for the rest of its burst.
    const SETTLING: Duration = SECOND;
    const FIRST_BACK_OFF: Duration = Duration::from_secs(20);

    type Name = &'static str;

    /// It names an object and carries none of its state, which a worker reads when it starts. So
    /// nothing is lost when a retry supersedes a change, or a change a retry.
    #[derive(Debug)]
    struct Work {
        object: Name,
        cause: Cause,
    }

    #[derive(Clone, Copy, Debug, PartialEq)]
    enum Cause {
        Change,
        UrgentChange,
        /// With the number of failures in a row.
        Failure(u32),
    }

    fn work_queue() -> (Sender<Work>, Receiver<Work>, Keys<Name, Work>) {
        queue::builder::<Work>()
            .priority(|work| work.cause == Cause::UrgentChange)
            .delay(|work| match work.cause {
                Cause::Change => SETTLING,
                Cause::UrgentChange => Duration::ZERO,
                Cause::Failure(count) => FIRST_BACK_OFF * 2_u32.pow(count.min(6) - 1),
            })
            .build_keyed(|work| work.object)
    }

    /// Its sender is weak, so the queue closes when the source of changes goes.
    async fn worker(queue: Receiver<Work>, retries: WeakSender<Work>) -> Vec<Run> {
        let mut runs = Vec::new();
        while let Some((Work { object, cause }, _guard)) = queue.recv_exclusive().await {
            let failures = match cause {
                Cause::Failure(count) => count,
                _ => 0,
            };
            let run = reconcile(object, failures).await;
            if !run.succeeded
                && let Some(retries) = retries.upgrade()
            {
                let cause = Cause::Failure(failures + 1);
                // The queue is unbounded, so this fails only during a shutdown.
                _ = retries.try_send(Work { object, cause });
            }
            runs.push(run);
        }
        runs
    }

    struct Run {
        object: Name,
        began: Instant,
        ended: Instant,
        succeeded: bool,
    }

    /// Takes ten seconds, and the database needs three tries.
    async fn reconcile(object: Name, failures: u32) -> Run {
        let began = Instant::now();
        sleep(10 * SECOND).await;
        Run {
            object,
            began,
            ended: Instant::now(),
            succeeded: object != "database" || failures == 2,
        }
    }

    /// Two minutes in the life of the objects.
    async fn watch(queue: Sender<Work>, keys: Keys<Name, Work>) -> Result<(), Box<dyn Error>> {
        let start = Instant::now();
        let note = |object, cause| queue.try_send(Work { object, cause });
        for _ in 0..5 {
            for object in [
                "web", "cache", "database", "mail", "logs", "search", "backup",
            ] {
                note(object, Cause::Change)?;
            }
            sleep(SECOND / 10).await;
        }

        // Every worker is busy, and four objects wait.
        sleep_until(start + 5 * SECOND).await;
        note("firewall", Cause::UrgentChange)?;
        let deleted = keys.revoke("logs")?;
        println!("{} is deleted, and its work revoked", deleted.object);

        // Two workers are idle, and the third has this very object.
        sleep_until(start + 25 * SECOND).await;
        note("backup", Cause::UrgentChange)?;

        sleep_until(start + 120 * SECOND).await;
        Ok(())
    }

    /// The clock is paused, so the minutes pass at once.
    #[tokio::main(flavor = "current_thread", start_paused = true)]
    pub async fn run() -> Result<(), Box<dyn Error>> {
        let (start, (tx, rx, keys)) = (Instant::now(), work_queue());
        let workers = [(); WORKERS].map(|()| tokio::spawn(worker(rx.clone(), tx.downgrade())));
        watch(tx, keys).await?;

        let mut runs = Vec::from_iter(try_join_all(workers).await?.into_iter().flatten());
        runs.sort_by_key(|run| (run.began, run.object));
        let seconds = |instant: Instant| (instant - start).as_secs();
        for run in &runs {
            let (began, ended) = (seconds(run.began), seconds(run.ended));
            let outcome = if run.succeeded { "done" } else { "failed" };
            println!("{began:2} s to {ended:2} s: {} {outcome}", run.object);
        }

        let starts = |object| {
            let own = runs.iter().filter(|run| run.object == object);
            Vec::from_iter(own.map(|run| seconds(run.began)))
        };
        assert_eq!(starts("web"), [1], "a burst is one run");
        assert_eq!(starts("firewall"), [11], "an urgent change goes first");
        assert_eq!(starts("backup"), [21, 31], "an object's runs never overlap");
        assert_eq!(starts("database"), [1, 31, 81], "the back-off doubles");
        assert!(starts("logs").is_empty(), "a deleted object does not run");

        let stats = rx.stats();
        let ends = [Fate::Taken, Fate::Superseded, Fate::Revoked].map(|fate| stats.ended(fate));
        assert_eq!((stats.sent(), ends), (39, [10, 28, 1]));
        println!("{} sends led to {} runs", stats.sent(), runs.len());
        Ok(())
    }
}
