//! Jobs that a tokio user does with `mpsc` and a little help: revoking, zipping and batching.

use std::hint::black_box;
use std::sync::{Arc, Mutex};

use benchmarks::Comparison;
use futures::{Stream, StreamExt};
use revocable::zip::Match;
use revocable::{lazy_zip, queue};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use crate::flow::{checksum, shuffled_half};
use crate::runtimes::time;
use crate::tasks::fed;

/// The order in which the same tickets are revoked.
#[derive(Clone, Copy)]
pub enum Order {
    OldestFirst,
    Shuffled,
}

/// Queues `values`, revokes a random half, and drains the rest.
pub fn revoking(values: u64, order: Order, size: &str) -> Comparison {
    let mut half = shuffled_half(values);
    let order = match order {
        Order::OldestFirst => {
            half.sort_unstable();
            "oldest first"
        }
        Order::Shuffled => "shuffled",
    };
    let half: &[usize] = half.leak();
    let scattered = move || half.iter().copied();
    let all: u64 = (0..values).sum();
    Comparison::new(format!("revoke a scattered half, {order}{size}"), values)
        .contender("revocable", move || {
            time(1, all, async move {
                let (tx, rx) = queue::unbounded();
                let tickets: Vec<_> = (0..values)
                    .map(|value| tx.try_send(value).unwrap())
                    .collect();
                let revoked: u64 = scattered()
                    .map(|index| tickets[index].revoke().unwrap())
                    .sum();
                revoked + std::iter::from_fn(|| rx.try_recv().ok()).sum::<u64>()
            })
        })
        .contender("tokio", move || {
            time(1, all, async move {
                let (tx, mut rx) = mpsc::unbounded_channel();
                let send = |value| {
                    let cell = Arc::new(Mutex::new(Some(value)));
                    tx.send(Arc::clone(&cell)).unwrap();
                    cell
                };
                let take = |cell: &Mutex<Option<u64>>| cell.lock().unwrap().take();
                let tickets: Vec<_> = (0..values).map(send).collect();
                let revoked: u64 = scattered()
                    .map(|index| take(&tickets[index]).unwrap())
                    .sum();
                let drained = std::iter::from_fn(|| rx.try_recv().ok());
                revoked + drained.filter_map(|cell| take(&cell)).sum::<u64>()
            })
        })
        .at_most(0.5, "tokio")
}

pub fn zipping(rows: u64, threads: usize, size: &str) -> Comparison {
    let all = checksum(2, rows);
    let plural = if threads == 1 { "" } else { "s" };
    Comparison::new(format!("zip of two, {threads} thread{plural}{size}"), rows)
        .contender("revocable", move || {
            time(threads, all, async move {
                let input = || fed(queue::bounded(1024), 1, rows);
                sum_rows(lazy_zip((input(), input()))).await
            })
        })
        .contender("tokio", move || {
            time(threads, all, async move {
                let input = || ReceiverStream::new(fed(mpsc::channel(1024), 1, rows));
                sum_rows(input().zip(input())).await
            })
        })
        .at_most(0.67, "tokio")
}

/// What looking at each row adds to the zip above.
pub fn matching(rows: u64, threads: usize, size: &str) -> Comparison {
    let all = checksum(2, rows);
    let input = move || fed(queue::bounded(1024), 1, rows);
    let plural = if threads == 1 { "" } else { "s" };
    Comparison::new(
        format!("matching zip, {threads} thread{plural}{size}"),
        rows,
    )
    .contender("always taking", move || {
        time(threads, all, async move {
            let zip = lazy_zip((input(), input())).matching(|row| {
                black_box(row);
                black_box(Match::Take)
            });
            sum_rows(zip).await
        })
    })
    .contender("plain zip", move || {
        time(threads, all, async move {
            sum_rows(lazy_zip((input(), input()))).await
        })
    })
    .at_most(1.25, "plain zip")
}

async fn sum_rows(zip: impl Stream<Item = (u64, u64)>) -> u64 {
    zip.fold(0, async |total, (left, right)| total + left + right)
        .await
}

pub fn batching(messages: u64, size: &str) -> Comparison {
    let all = checksum(4, messages / 4);
    macro_rules! over {
        ($bounded:path) => {
            move || {
                time(2, all, async move {
                    let rx = &mut fed($bounded(1024), 4, messages / 4);
                    let (mut batch, mut total) = (Vec::new(), 0);
                    while rx.recv_many(&mut batch, 64).await > 0 {
                        total += batch.drain(..).sum::<u64>();
                    }
                    total
                })
            }
        };
    }
    Comparison::new(
        format!("recv_many of 64, 4 to 1, 2 threads{size}"),
        messages,
    )
    .contender("revocable", over!(queue::bounded))
    .contender("tokio", over!(mpsc::channel))
    .at_most(0.6, "tokio")
}
