//! A zip that waits beside another consumer gets a share of a queue that trickles.

use std::time::Duration;

use futures::StreamExt;
use revocable::lazy_zip;
use revocable::queue::{self, Receiver};
use revocable::zip::Match;
use tokio::runtime::Builder;

use crate::support::send_all;

const VALUES: usize = 100;

#[derive(Clone, Copy, Debug)]
enum Rival {
    RecvLoop,
    Stream,
}

async fn count_values(rival: Rival, rx: Receiver<()>) -> usize {
    match rival {
        Rival::Stream => rx.count().await,
        Rival::RecvLoop => {
            let mut count = 0;
            while rx.recv().await.is_some() {
                count += 1;
            }
            count
        }
    }
}

/// On one worker, every task that can run does so before one that yields runs again.
async fn settle() {
    for _ in 0..3 {
        tokio::task::yield_now().await;
    }
}

/// What the zip and its rival got. Each value finds both of them waiting.
async fn trickle(rival: Rival, is_matching: bool) -> [usize; 2] {
    let ((tx, rx), (supply, plenty)) = (queue::unbounded(), queue::unbounded());
    send_all(&supply, [(); VALUES]);
    let zip = lazy_zip((rx.clone(), plenty.clone()));
    let zipped = match is_matching {
        true => tokio::spawn(zip.matching(|_| Match::Take).count()),
        false => tokio::spawn(zip.count()),
    };
    settle().await;
    let received = tokio::spawn(count_values(rival, rx));
    for _ in 0..VALUES {
        settle().await;
        assert!(tx.is_empty());
        tx.try_send(()).unwrap();
    }
    drop(tx);
    let shares = [zipped.await.unwrap(), received.await.unwrap()];
    assert_eq!(plenty.len(), VALUES - shares[0], "the zip held a value");
    shares
}

fn assert_shared(runtime: &mut Builder) {
    let runtime = runtime.enable_time().build().unwrap();
    for rival in [Rival::RecvLoop, Rival::Stream] {
        for is_matching in [false, true] {
            // Spawned, since a worker runs first the task that one of its own woke last.
            let scene = runtime.spawn(trickle(rival, is_matching));
            let shares = runtime.block_on(async {
                let in_time = tokio::time::timeout(Duration::from_secs(60), scene).await;
                in_time.unwrap().unwrap()
            });
            assert_eq!(shares[0] + shares[1], VALUES);
            assert!((45..=55).contains(&shares[0]), "{shares:?} with {rival:?}");
        }
    }
}

#[test]
fn on_a_runtime_of_one_thread() {
    assert_shared(&mut Builder::new_current_thread());
}

#[test]
fn on_a_runtime_with_one_worker() {
    assert_shared(Builder::new_multi_thread().worker_threads(1));
}
