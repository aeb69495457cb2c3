//! Deadlines that come and go behind the next one, which no look at the clock ever reaches.

use allocation_counter::measure;

use crate::clock::timed;
use crate::rig::{UNBOUNDED, job};

#[test]
fn deadlines_that_are_revoked_behind_the_next_one_take_no_memory() {
    for at_once in 1..=3 {
        let (_clock, q) = timed(UNBOUNDED);
        q.send(job(0).delay(1).lives(2));
        let usage = measure(|| {
            for _ in 0..500 {
                let tickets = (1..=at_once).map(|id| q.send(job(id).delay(3).lives(4)));
                for ticket in Vec::from_iter(tickets) {
                    ticket.revoke().unwrap();
                }
            }
        });
        assert!(usage.bytes_max < 16_000, "{at_once} at once: {usage:?}");
    }
}
