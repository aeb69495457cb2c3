//! One pending value for each key.

use std::hash::{Hash, Hasher};

use futures::{SinkExt, StreamExt};
use revocable::queue::error::{TransferError, TryRecvError, TrySendError};
use revocable::queue::{self, Empty, Fate};
use revocable::{get_all, lazy_zip};

use crate::rig::{Job, UNBOUNDED, job, rig};
use crate::support::{drain, now, offer, send_all, waiting, woken};

#[test]
fn a_newer_value_takes_the_place_and_spends_the_ticket() {
    let q = rig(UNBOUNDED);
    let [old, _] = q.fill([job(1), job(2)]);
    let new = q.send(job(3).key(1));
    assert_eq!(q.bin.take(), [(1, Fate::Superseded)]);
    assert!(old != new && old.replace(job(4)).is_err());
    drop(old.revoke_on_drop());
    assert_eq!(q.drain(), [3, 2]);
}

#[test]
fn an_offer_of_the_older_value_is_spent_and_the_newer_is_ready() {
    let q = rig(UNBOUNDED);
    q.fill([job(1), job(2)]);
    let offers = [offer(&q.rx), offer(&q.rx)];
    let recv = waiting(q.rx.recv());
    q.send(job(3).key(1));
    assert_eq!(q.pending(), [3, 2]);
    assert_eq!(woken(recv).unwrap().id, 3);
    assert_eq!(get_all(offers), Err(Empty));
    assert_eq!(q.drain(), [2]);
}

#[test]
fn the_newcomer_has_the_higher_priority_and_moves_only_if_that_changed() {
    let q = rig(UNBOUNDED);
    q.fill([job(1), job(2).priority(1), job(3).priority(1)]);
    q.send(job(4).key(2).priority(-5));
    assert_eq!(q.pending(), [4, 3, 1]);
    q.send(job(5).key(1).priority(1));
    q.send(job(6).key(2));
    assert_eq!(q.pending(), [6, 3, 5]);
    q.tx.try_send_first(job(7).key(1)).unwrap();
    assert_eq!(q.drain(), [7, 6, 3]);
}

#[test]
fn one_that_is_no_heavier_waits_for_nothing() {
    let q = rig(4);
    let permit = q.tx.try_reserve().unwrap();
    q.send(job(1).weight(3));
    let waiter = waiting(q.tx.send(job(2).priority(9).weight(2)));
    permit.send(job(3).weight(2));
    q.send(job(4).key(1).weight(3));
    assert_eq!(q.force(job(5).key(1).weight(3)), Ok(None));
    q.send(job(6).key(1));
    assert!(!waiter.is_woken());
    q.send(job(7).key(3));
    woken(waiter).unwrap();
    assert_eq!(q.drain(), [2, 6, 7]);
}

#[test]
fn a_heavier_one_needs_only_its_extra_weight() {
    let q = rig(5);
    q.fill([job(1), job(2).weight(2)]);
    let waiter = waiting(q.tx.send(job(3).weight(5)));
    q.send(job(4).key(2).weight(4));
    drop(waiter);

    let heavier = job(5).key(2).weight(5);
    assert_eq!(q.tx.try_send(heavier), Err(TrySendError::Full(heavier)));
    let send = waiting(q.tx.send(heavier));
    assert_eq!((q.take(), q.pending()), (1, vec![4]));
    woken(send).unwrap();
    assert_eq!((q.drain(), q.tx.capacity()), (vec![5], 5));
}

#[test]
fn force_send_evicts_for_the_extra_weight_at_the_inherited_priority() {
    let q = rig(3);
    q.fill([1, 2, 3].map(|id| job(id).priority(1)));
    assert_eq!(q.force(job(4).key(1).weight(2)), Ok(Some(2)));
    assert_eq!(q.bin.take(), [(1, Fate::Superseded)]);
    assert_eq!(q.drain(), [4, 3]);
}

#[test]
fn waiting_senders_of_one_key_follow_each_other_in() {
    let q = rig(1);
    q.send(job(1));
    let first = waiting(q.tx.send(job(2).key(9)));
    let other = waiting(q.tx.send(job(3)));
    let [second, third, fourth] = [4, 5, 6].map(|id| waiting(q.tx.send(job(id).key(9))));
    q.take();
    assert!(!second.is_woken());
    woken(first).unwrap();
    assert!(second.is_woken() && !third.is_woken());
    drop(second);
    woken(third).unwrap();
    woken(fourth).unwrap();
    assert!(!other.is_woken());
    assert_eq!(q.drain(), [6]);
    woken(other).unwrap();
}

#[test]
fn a_waiter_that_can_supersede_is_not_kept_asleep_by_a_heavier_one_of_its_key() {
    let q = rig(2);
    let permit = q.tx.try_reserve().unwrap();
    q.send(job(1));
    let _heavy = waiting(q.tx.send(job(2).key(9).weight(2)));
    let light = waiting(q.tx.send(job(3).key(9)));
    permit.send(job(4).key(9));
    woken(light).unwrap();
    assert_eq!(q.pending(), [1, 3]);
}

#[test]
fn a_sink_and_a_transfer_supersede_and_a_revoke_by_key_ends_the_transfer() {
    let q = rig(2);
    q.send(job(1));
    now(q.tx.clone().into_sink().send(job(2).key(1))).unwrap();
    q.send(job(3));
    let transfer = waiting(q.tx.transfer(job(4).key(1)));
    assert_eq!(q.bin.take(), [1, 2].map(|id| (id, Fate::Superseded)));
    assert_eq!(q.keys.revoke(&1), Ok(job(4).key(1)));
    assert_eq!(woken(transfer), Err(TransferError::Revoked));
}

#[test]
fn a_permit_that_supersedes_frees_a_slot() {
    let q = rig(2);
    q.send(job(1));
    let permit = q.tx.try_reserve().unwrap();
    let send = waiting(q.tx.send(job(2)));
    permit.send(job(3).key(1));
    woken(send).unwrap();
    assert_eq!(q.drain(), [3, 2]);
}

#[test]
fn a_closed_queue_refuses_a_newer_value_but_for_a_permits() {
    let (q, newer) = (rig(2), job(2).key(1));
    q.send(job(1));
    let permit = q.tx.try_reserve().unwrap();
    q.rx.close();
    assert_eq!(q.tx.try_send(newer), Err(TrySendError::Closed(newer)));

    let mut pairs = lazy_zip([q.rx.clone(), q.rx.clone()]);
    let pair = waiting(pairs.next());
    permit.send(newer);
    assert_eq!((woken(pair), q.drain()), (None, vec![2]));
}

#[test]
fn keys_find_and_revoke_by_any_borrowed_form() {
    let (tx, rx, keys) = queue::builder::<(&str, u8)>().build_keyed(|quote| quote.0.to_owned());
    let [_, tin, _] = send_all(&tx, [("tin", 1), ("tin", 2), ("zinc", 3)]);
    assert_eq!(keys.clone().get("tin"), Some(tin));
    assert_eq!((keys.get("lead"), keys.revoke("lead")), (None, Err(Empty)));
    assert_eq!(keys.revoke("tin"), Ok(("tin", 2)));
    assert_eq!(tx.stats().ended(Fate::Revoked), 1);
    assert_eq!(rx.try_recv(), Ok(("zinc", 3)));
    assert_eq!((keys.get("tin"), keys.get("zinc")), (None, None));
}

#[test]
fn keys_keep_neither_end_open() {
    let q = rig(1);
    drop(q.tx);
    assert_eq!(q.rx.try_recv(), Err(TryRecvError::Disconnected));

    let q = rig(1);
    q.send(job(1));
    drop(q.rx);
    assert!(q.tx.is_closed() && q.keys.get(&1).is_none());
}

#[test]
fn keys_whose_hashes_collide_stay_apart() {
    #[derive(PartialEq, Eq)]
    struct Colliding(u32);

    impl Hash for Colliding {
        fn hash<H: Hasher>(&self, _: &mut H) {}
    }

    let (tx, rx, keys) = queue::builder::<Job>().build_keyed(|job| Colliding(job.key));
    send_all(&tx, [job(1), job(2), job(3), job(4).key(2)]);
    assert_eq!(keys.revoke(&Colliding(3)), Ok(job(3)));
    assert_eq!(keys.get(&Colliding(1)).unwrap().peek(), Ok(job(1)));
    assert_eq!(drain(&rx), [job(1), job(4).key(2)]);
}

/// Some integers are stored in another way than other keys.
#[test]
fn keys_of_any_type_supersede_and_are_found() {
    fn check<K: std::hash::Hash + Eq + Clone + Send + Sync + 'static>(one: K, other: K) {
        let (tx, rx, keys) =
            revocable::queue::builder::<(K, u8)>().build_keyed(|pair| pair.0.clone());
        for pair in [(one.clone(), 1), (other.clone(), 2), (one.clone(), 3)] {
            assert!(tx.try_send(pair).is_ok());
        }
        assert_eq!(keys.revoke(&other).map(|pair| pair.1), Ok(2));
        assert_eq!(Vec::from_iter(rx.try_iter().map(|pair| pair.1)), [3]);
        assert!(keys.get(&one).is_none());
    }
    check(0, u32::MAX);
    check(0, u64::MAX);
    check(0, usize::MAX);
    check(-1_i64, 1);
    check(0, u128::MAX);
    check((1, 'a'), (1, 'b'));
}
