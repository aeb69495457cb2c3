//! The emitter's races, in every schedule.

#![cfg(revocable_loom)]

use std::sync::Arc;

use futures::StreamExt;
use loom::future::block_on;
use loom::sync::Mutex;
use loom::{model, thread};
use revocable::emitter::{AsyncEmitter, Change, Emitter, Pausable};

type Bus = Emitter<str, u32>;
type Heard<T> = Arc<Mutex<Vec<T>>>;

fn record(heard: &Heard<u32>) -> impl Fn(&u32) + Send + Sync + use<> {
    let heard = Arc::clone(heard);
    move |number| heard.lock().unwrap().push(*number)
}

fn taken<T>(heard: &Heard<T>) -> Vec<T> {
    std::mem::take(&mut heard.lock().unwrap())
}

/// Runs `action` on another thread, with a clone of `handle`.
fn beside<H: Clone + 'static, R: 'static>(handle: &H, action: fn(H) -> R) -> thread::JoinHandle<R> {
    let handle = handle.clone();
    thread::spawn(move || action(handle))
}

#[test]
fn once_against_two_emits() {
    model(|| {
        let (bus, heard) = (Bus::new(), Heard::default());
        let _once = bus.once("a", record(&heard));
        let other = beside(&bus, |bus| bus.emit("a", &1));
        let (ours, theirs) = (bus.emit("a", &0), other.join().unwrap());
        assert_eq!(ours + theirs, 1);
        assert_eq!(taken(&heard), [theirs as u32]);
        assert_eq!(bus.total_listener_count(), 0);
    });
}

#[test]
fn once_against_two_async_emits() {
    model(|| {
        let bus = AsyncEmitter::<str, u32, u32>::new();
        let _once = bus.once("a", |_| async { 7 });
        let other = beside(&bus, |bus| block_on(bus.emit_parallel("a", 0)));
        let ours = block_on(bus.emit_serial("a", 0));
        assert_eq!([ours, other.join().unwrap()].concat(), [7]);
    });
}

#[test]
fn once_against_unsubscribe_and_clear_is_removed_once() {
    model(|| {
        let (bus, changes) = (Bus::new(), Arc::new(std::sync::Mutex::new(Vec::new())));
        let once = bus.once("a", |_| {});
        let record = Arc::clone(&changes);
        (bus.on_notice(move |notice| record.lock().unwrap().push(notice.change))).detach();

        let emit = beside(&bus, |bus| bus.emit("a", &0));
        let clear = beside(&bus, |bus| bus.clear());
        drop(once);
        emit.join().unwrap();
        clear.join().unwrap();
        assert_eq!(*changes.lock().unwrap(), [Change::Removed]);
        assert_eq!(bus.total_listener_count(), 0);
    });
}

#[test]
fn emit_against_unsubscribe_skips_no_neighbour() {
    model(|| {
        let (bus, heard) = (Bus::new(), Heard::default());
        let (leaving, _staying) = (bus.on("a", |_| {}), bus.on("a", record(&heard)));
        let emit = beside(&bus, |bus| bus.emit("a", &1));
        drop(leaving);
        assert_eq!(bus.emit("a", &1), 1);
        emit.join().unwrap();
        assert_eq!(taken(&heard), [1, 1]);
    });
}

#[test]
fn subscribe_against_the_last_unsubscribe_of_its_key() {
    model(|| {
        let bus = Bus::new();
        let leaving = bus.on("a", |_| {});
        let arriving = beside(&bus, |bus| bus.on("a", |_| {}));
        drop(leaving);
        let _arrived = arriving.join().unwrap();
        assert_eq!((bus.emit("a", &0), bus.total_listener_count()), (1, 1));
    });
}

#[test]
fn subscribe_against_clear_is_either_cleared_or_heard() {
    model(|| {
        let bus = Bus::new();
        let arriving = beside(&bus, |bus| bus.on("a", |_| {}));
        let cleared = bus.clear();
        let _arrived = arriving.join().unwrap();
        assert_eq!(cleared + bus.emit("a", &0), 1);
    });
}

#[test]
fn a_wait_against_an_emit_and_the_emitters_end() {
    model(|| {
        let bus = Bus::new();
        let view = bus.listen();
        let emit = thread::spawn(move || bus.emit("a", &1));
        let heard = block_on(view.next());
        assert_eq!(heard.iter().count(), emit.join().unwrap());
    });
}

#[test]
fn a_wait_against_two_emits_is_fed_once() {
    model(|| {
        let bus = Bus::new();
        let wait = bus.next("a");
        let other = beside(&bus, |bus| bus.emit("a", &1));
        let (ours, theirs) = (bus.emit("a", &0), other.join().unwrap());
        assert_eq!(ours + theirs, 1);
        assert_eq!(block_on(wait), Some(theirs as u32));
    });
}

#[test]
fn a_cancelled_wait_against_an_emit_leaves_no_listener() {
    model(|| {
        let bus = Bus::new();
        let wait = bus.next("a");
        let emit = beside(&bus, |bus| bus.emit("a", &1));
        drop(wait);
        emit.join().unwrap();
        assert_eq!(bus.total_listener_count(), 0);
    });
}

#[test]
fn a_reader_against_evictions_accounts_for_every_event_in_order() {
    model(|| {
        let bus = Bus::new();
        let mut stream = bus.stream("a", 1);
        let emits = thread::spawn(move || (0..3).for_each(|number| _ = bus.emit("a", &number)));
        let mut expected = 0;
        while let Some(item) = block_on(stream.next()) {
            expected += match item {
                Ok(number) => {
                    assert_eq!(u64::from(number), expected);
                    1
                }
                Err(gap) => gap.missed,
            };
        }
        assert_eq!(expected, 3);
        emits.join().unwrap();
    });
}

/// A paused front that holds `0..count`.
fn holding(count: u32) -> (Pausable<str, u32>, Heard<u32>) {
    let (bus, heard) = (Bus::new(), Heard::default());
    bus.on("a", record(&heard)).detach();
    let front = Pausable::new(bus, 4);
    front.pause();
    (0..count).for_each(|number| drop(front.emit("a", number).unwrap()));
    (front, heard)
}

#[test]
fn resume_against_emits_strands_and_reorders_nothing() {
    model(|| {
        let (front, heard) = holding(1);
        let resume = beside(&front, |front| front.resume());
        front.emit("a", 1).unwrap();
        front.emit("a", 2).unwrap();
        resume.join().unwrap();
        assert_eq!(taken(&heard), [0, 1, 2]);
    });
}

#[test]
fn resume_against_pause_and_resume_replays_once_in_order() {
    model(|| {
        let (front, heard) = holding(2);
        let other = beside(&front, |front| front.resume());
        front.pause();
        assert_eq!(front.resume() + other.join().unwrap(), 2);
        assert_eq!(taken(&heard), [0, 1]);
    });
}

#[test]
fn resume_against_revoke_gives_the_event_to_one_side() {
    model(|| {
        let (front, heard) = holding(0);
        let ticket = front.emit("a", 7).unwrap().unwrap();
        let resume = beside(&front, |front| front.resume());
        let revoked = ticket.revoke().map(|(_, number)| number);
        resume.join().unwrap();
        assert_eq!(
            Vec::from_iter(taken(&heard).into_iter().chain(revoked)),
            [7]
        );
    });
}
