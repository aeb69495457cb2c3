//! Holding events back and replaying them.

use std::sync::Arc;
use std::thread;

use revocable::Empty;
use revocable::emitter::{Emitter, Pausable};
use revocable::queue::error::TrySendError;

use crate::support::{Bus, Log, panic_of};

type Front = Pausable<str, u32>;

/// A paused front that holds `numbers`, and a log of what its emitter emits.
fn holding(numbers: &[u32], capacity: usize) -> (Bus, Front, Log<u32>) {
    let (bus, log) = (Bus::new(), Log::new());
    let record = log.payloads();
    bus.listen().on(move |_, number| record(number)).detach();
    let front = Pausable::new(bus.clone(), capacity);
    front.pause();
    for number in numbers {
        assert!(front.emit(&number.to_string(), *number).unwrap().is_some());
    }
    (bus, front, log)
}

/// Runs `action` when `key` is emitted.
fn during(bus: &Bus, key: &str, front: &Front, action: fn(&Front)) {
    let front = front.clone();
    bus.once(key, move |_| action(&front)).detach();
}

#[test]
fn a_new_front_passes_events_on_at_once() {
    let (bus, _, log) = holding(&[], 1);
    let front = Pausable::new(bus, 1);
    assert!(!front.is_paused());
    assert_eq!(front.emit("a", 1), Ok(None));
    assert_eq!((log.take(), front.resume()), (vec![1], 0));
}

#[test]
fn a_resume_replays_once_and_in_order_across_keys() {
    let (bus, front, log) = holding(&[3, 1, 2, 1], 8);
    front.pause();
    bus.emit("direct", &0);
    assert!(front.is_paused());
    assert_eq!(log.take(), [0]);

    assert_eq!([front.resume(), front.resume()], [4, 0]);
    assert_eq!(front.emit("a", 9), Ok(None));
    front.pause();
    assert_eq!(front.resume(), 0);
    assert_eq!(log.take(), [3, 1, 2, 1, 9]);
}

#[test]
fn a_held_event_can_be_revoked_or_replaced_until_it_is_replayed() {
    let (_, front, log) = holding(&[], 3);
    let [a, b, c] = [1, 2, 3].map(|number| front.emit("a", number).unwrap().unwrap());
    assert_eq!(front.emit("a", 4), Err(TrySendError::Full(4)));

    assert_eq!(b.revoke(), Ok(("a".to_owned(), 2)));
    a.replace(("b".to_owned(), 10)).unwrap();
    front.emit("a", 4).unwrap();
    assert_eq!((front.resume(), log.take()), (3, vec![10, 3, 4]));
    assert_eq!(c.revoke(), Err(Empty));
}

#[test]
fn events_emitted_during_a_replay_join_its_tail() {
    let (bus, front, log) = holding(&[1, 2], 2);
    during(&bus, "1", &front, |f| {
        assert!(f.emit("3", 3).unwrap().is_some())
    });
    during(&bus, "3", &front, |f| {
        assert!(f.emit("4", 4).unwrap().is_some())
    });
    assert_eq!((front.resume(), log.take()), (4, vec![1, 2, 3, 4]));
}

#[test]
fn a_pause_during_a_replay_keeps_the_rest_in_order() {
    let (bus, front, log) = holding(&[1, 2, 3], 4);
    during(&bus, "1", &front, Front::pause);
    assert_eq!((front.resume(), log.take()), (1, vec![1]));
    front.emit("4", 4).unwrap();
    assert_eq!((front.resume(), log.take()), (3, vec![2, 3, 4]));
}

#[test]
fn a_resume_during_a_replay_leaves_the_events_to_it() {
    let (bus, front, log) = holding(&[1, 2], 2);
    during(&bus, "1", &front, |front| {
        front.pause();
        assert_eq!(front.resume(), 0);
    });
    let _later = bus.on("1", log.note(100));
    assert_eq!((front.resume(), log.take()), (2, vec![1, 100, 2]));
}

#[test]
fn a_panic_during_a_replay_pauses_with_the_rest_still_held() {
    let (bus, front, log) = holding(&[1, 2], 2);
    during(&bus, "1", &front, |_| panic!("broken"));
    assert_eq!(panic_of(|| front.resume()), "broken");
    assert!(front.is_paused());
    front.emit("3", 3).unwrap();
    assert_eq!((front.resume(), log.take()), (2, vec![1, 2, 3]));
}

#[test]
fn the_last_clone_drops_held_events_unheard() {
    let bus = Emitter::<str, Arc<()>>::new();
    let _held = bus.on("a", |_| panic!("heard"));
    let (front, payload) = (Pausable::new(bus.clone(), 1), Arc::new(()));
    front.pause();
    let ticket = front.clone().emit("a", payload.clone()).unwrap().unwrap();
    assert!(ticket.is_pending());
    drop(front);
    assert!(!ticket.is_pending());
    assert_eq!(Arc::strong_count(&payload), 1);
}

#[test]
fn a_front_needs_room() {
    assert!(panic_of(|| Pausable::new(Bus::new(), 0)).contains("capacity"));
}

#[test]
fn a_producers_order_survives_pauses_and_resumes_from_other_threads() {
    const EVENTS: u32 = 20_000;
    let (_, front, log) = holding(&[], EVENTS as usize);
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                for _ in 0..EVENTS {
                    front.pause();
                    front.resume();
                }
            });
        }
        (0..EVENTS).for_each(|number| drop(front.emit("a", number).unwrap()));
    });
    assert_eq!(log.take(), Vec::from_iter(0..EVENTS));
}
