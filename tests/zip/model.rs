//! Random zips over random queues, polled only when woken, against plain `VecDeque`s.

use std::collections::VecDeque;
use std::task::Poll;

use proptest::prelude::*;
use revocable::{lazy_zip, queue};
use tokio_test::task::spawn;

use crate::support::seeded;

const QUEUES: usize = 3;

#[derive(Clone, Copy, Debug)]
enum Step {
    Send,
    Steal,
    Close,
}

#[derive(Clone, Default)]
struct Plain {
    values: VecDeque<usize>,
    closed: bool,
}

fn take_row(model: &mut [Plain], seats: &[usize]) -> Poll<Option<Vec<usize>>> {
    let share = |queue| seats.iter().filter(|&&seat| seat == queue).count();
    let is_short = |&queue: &usize| model[queue].values.len() < share(queue);
    let short: Vec<_> = (0..QUEUES).filter(is_short).collect();
    if short.is_empty() {
        Poll::Ready(
            seats
                .iter()
                .map(|&seat| model[seat].values.pop_front())
                .collect(),
        )
    } else if short.iter().any(|&queue| model[queue].closed) {
        Poll::Ready(None)
    } else {
        Poll::Pending
    }
}

fn steps() -> impl Strategy<Value = Vec<(usize, Step)>> {
    let step = prop_oneof![20 => Just(Step::Send), 5 => Just(Step::Steal), 1 => Just(Step::Close)];
    prop::collection::vec((0..QUEUES, step), 0..80)
}

proptest! {
    #![proptest_config(seeded(1_000))]

    #[test]
    fn zips_match_a_plain_model_and_miss_no_wake_up(
        seatings in prop::collection::vec(prop::collection::vec(0..QUEUES, 1..5), 1..4),
        script in steps(),
    ) {
        let queues = [(); QUEUES].map(|()| queue::unbounded());
        let mut model = vec![Plain::default(); QUEUES];
        let mut zips = Vec::new();
        for seats in &seatings {
            let receivers = seats.iter().map(|&seat| queues[seat].1.clone());
            let mut zip = spawn(lazy_zip(Vec::from_iter(receivers)));
            prop_assert!(zip.poll_next().is_pending());
            zips.push((seats, zip, true));
        }
        for (value, (queue, step)) in script.into_iter().enumerate() {
            let ((tx, rx), plain) = (&queues[queue], &mut model[queue]);
            match step {
                Step::Send => plain.values.extend(tx.try_send(value).map(|_| value)),
                Step::Steal => prop_assert_eq!(rx.try_recv().ok(), plain.values.pop_front()),
                Step::Close => {
                    tx.close();
                    plain.closed = true;
                }
            }
            for (seats, zip, asleep) in &mut zips {
                let row = if *asleep && !zip.is_woken() { Poll::Pending } else { zip.poll_next() };
                *asleep = row.is_pending();
                prop_assert_eq!(row, take_row(&mut model, seats));
            }
        }
    }
}
