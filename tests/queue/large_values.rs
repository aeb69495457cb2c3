//! Values so large that a short queue spans many blocks of storage.

use std::collections::VecDeque;

use proptest::prelude::*;
use proptest::sample::Index;
use revocable::queue;

use crate::support::{offer, seeded};

const WORDS: usize = 150;

#[derive(Clone, Debug)]
enum Step {
    Send,
    SendFirst,
    Recv,
    Revoke(Index),
    /// Holds offers on the first few values, then lets them go in the order they were made.
    Decline(usize),
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        6 => Just(Step::Send),
        3 => Just(Step::SendFirst),
        3 => Just(Step::Recv),
        5 => any::<Index>().prop_map(Step::Revoke),
        1 => (1..10_usize).prop_map(Step::Decline),
    ]
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn order_and_tickets_hold_across_blocks(script in prop::collection::vec(step(), 0..400)) {
        let (tx, rx) = queue::unbounded();
        let mut model = VecDeque::new();
        for (new, step) in script.into_iter().enumerate() {
            match step {
                Step::Send => model.push_back((new, tx.try_send([new; WORDS]).unwrap())),
                Step::SendFirst => model.push_front((new, tx.try_send_first([new; WORDS]).unwrap())),
                Step::Recv => {
                    let expected = model.pop_front().map(|(value, _)| value);
                    prop_assert_eq!(rx.try_recv().ok().map(|value| value[0]), expected);
                }
                Step::Revoke(index) if !model.is_empty() => {
                    let (value, ticket) = model.remove(index.index(model.len())).unwrap();
                    prop_assert_eq!(ticket.revoke().map(|value| value[0]), Ok(value));
                    prop_assert!(!ticket.is_pending());
                }
                Step::Revoke(_) => {}
                Step::Decline(count) => {
                    drop(Vec::from_iter(model.iter().take(count).map(|_| offer(&rx))));
                }
            }
            prop_assert_eq!(rx.len(), model.len());
        }
        let left = tx.revoke_all().into_iter().map(|value| value[0]);
        prop_assert!(left.eq(model.into_iter().map(|(value, _)| value)));
    }
}
