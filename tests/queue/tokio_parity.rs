//! One random script runs on tokio's bounded `mpsc` and on ours, and must see the same things.

use std::collections::VecDeque;

use proptest::prelude::*;

use crate::support::seeded;

#[derive(Clone, Debug)]
enum Step {
    TrySend,
    TryReserve(usize),
    StartReserve(usize),
    CancelReserve,
    UsePermit,
    DropPermit,
    TryRecv,
    RecvMany(usize),
    Close,
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        8 => Just(Step::TrySend),
        4 => (0..5_usize).prop_map(Step::TryReserve),
        4 => (0..5_usize).prop_map(Step::StartReserve),
        2 => Just(Step::CancelReserve),
        6 => Just(Step::UsePermit),
        4 => Just(Step::DropPermit),
        6 => Just(Step::TryRecv),
        4 => (0..4_usize).prop_map(Step::RecvMany),
        1 => Just(Step::Close),
    ]
}

/// The same source text serves both, which is the promise to those who move over.
macro_rules! transcript {
    ($channel:expr, $script:expr) => {{
        let (tx, rx) = &mut $channel;
        let (mut permits, mut waits) = (Vec::new(), VecDeque::new());
        let mut seen = Vec::new();
        for (value, step) in $script.iter().enumerate() {
            let outcome = match *step {
                Step::TrySend => format!("{:?}", tx.try_send(value).map(drop)),
                Step::TryReserve(n) => {
                    let reserved = tx.try_reserve_many(n);
                    format!("{:?}", reserved.map(|new| permits.extend(new)))
                }
                Step::StartReserve(n) => {
                    waits.push_back(tokio_test::task::spawn(tx.reserve_many(n)));
                    String::new()
                }
                Step::CancelReserve => format!("{}", waits.pop_front().is_some()),
                Step::UsePermit => {
                    let sent = permits.pop().map(|permit| (permit.send(value),));
                    format!("{}", sent.is_some())
                }
                Step::DropPermit => format!("{}", permits.pop().is_some()),
                Step::TryRecv => format!("{:?}", rx.try_recv().ok()),
                Step::RecvMany(limit) => {
                    let mut batch = Vec::new();
                    let count = tokio_test::task::spawn(rx.recv_many(&mut batch, limit)).poll();
                    format!("{count:?} {batch:?}")
                }
                Step::Close => format!("{:?}", rx.close()),
            };
            waits.retain_mut(|wait| {
                let finished = wait.poll().map_ok(|new| permits.extend(new));
                finished.is_pending()
            });
            let room = (!tx.is_closed()).then(|| (tx.capacity(), rx.capacity()));
            let facts = (rx.len(), rx.max_capacity(), permits.len(), waits.len());
            seen.push(format!("{step:?}: {outcome} {room:?} {facts:?}").replace('"', ""));
        }
        seen
    }};
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn the_queue_acts_as_tokios_does(
        capacity in 1..5_usize,
        script in prop::collection::vec(step(), 0..60),
    ) {
        prop_assert_eq!(
            transcript!(revocable::queue::bounded(capacity), script),
            transcript!(tokio::sync::mpsc::channel(capacity), script)
        );
    }
}
