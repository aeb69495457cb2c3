//! Senders that wait with a key, and only then get a pending value to supersede.

use crate::rig::{job, rig};
use crate::support::{waiting, woken};

#[test]
fn the_first_in_line_goes_once_its_extra_weight_is_free_though_a_lighter_one_shares_its_key() {
    let q = rig(10);
    let other = q.send(job(1).weight(3));
    let permit = q.tx.try_reserve().unwrap();
    let first = waiting(q.tx.send(job(2).key(0).weight(10)));
    let mut lighter = waiting(q.tx.send(job(3).key(0).weight(8)));
    permit.send(job(4).key(0).weight(7));
    assert!(lighter.poll().is_pending());

    other.revoke().unwrap();
    woken(first).unwrap();
    woken(lighter).unwrap();
    assert_eq!(q.drain(), [3]);
}
