//! What the compiler must allow.

use std::cell::Cell;
use std::fmt::Debug;
use std::rc::Rc;

use revocable::queue::{self, Builder, Fate, KeyGuard, Keys, Stats, Tracked};

use crate::support::{drain, now, send_all};

/// `Send`, but neither `Sync` nor `Debug`.
struct Bare(Cell<u8>);

#[test]
fn handles_and_futures_are_send_if_the_value_is() {
    fn handle<H: Send + Sync + Unpin + Debug>() {}
    fn plain<P: Copy + Eq + Debug + Send + Sync>() {}
    fn future(_: impl Future + Send + Unpin) {}

    handle::<(
        Builder<Bare>,
        Keys<String, Bare>,
        KeyGuard<Bare>,
        Tracked<Bare>,
    )>();
    plain::<(Fate, Stats)>();

    let (tx, rx, _) = queue::builder::<Bare>().build_keyed(|bare| bare.0.get());
    let tracked = tx.try_send_tracked(Bare(Cell::new(1))).unwrap();
    future(rx.recv_exclusive());
    future(tracked.settled());
    fn send(_: impl Future + Send) {}
    send(tx.send_tracked(Bare(Cell::new(2))));
    #[cfg(feature = "tokio")]
    future(rx.recv_batch(&mut Vec::new(), 1, std::time::Duration::ZERO));
    assert_eq!((tx.len(), tracked.fate()), (1, None));
}

#[test]
fn values_may_borrow_and_need_not_be_send() {
    let words = ["tin".to_owned(), "zinc".to_owned(), "tar".to_owned()];
    let (tx, rx, keys) = queue::builder::<Rc<&str>>()
        .capacity(16)
        .weigh(|word| word.len())
        .priority(|word| word.len() as i64)
        .on_discard(|word, _| drop(word))
        .build_keyed(|word| word.chars().next());
    send_all(&tx, words.each_ref().map(|word| Rc::new(word.as_str())));
    assert_eq!(keys.get(&Some('t')).unwrap().position(), Ok(1));
    assert_eq!(*now(rx.recv_exclusive()).unwrap().0, "zinc");
    assert_eq!(drain(&rx), [Rc::new("tar")]);
}

#[test]
fn a_ticket_may_outlive_what_its_value_borrows() {
    let (_ticket, _tracked, _keys);
    {
        let word = "tin".to_owned();
        let (tx, rx, keys) = queue::builder::<&str>()
            .weigh(|word| word.len())
            .on_discard(|_, _| ())
            .build_keyed(|word| word.len());
        _ticket = tx.try_send(&word).unwrap();
        _tracked = tx.try_send_tracked(&word[1..]).unwrap();
        _keys = keys;
        assert_eq!(drain(&rx), ["tin", "in"]);
    }
}

#[test]
fn the_new_handles_can_be_printed() {
    let builder = queue::builder::<u8>().capacity(3);
    assert_eq!(format!("{builder:?}"), "Builder { capacity: 3, .. }");
    let (tx, rx, keys) = builder.build_keyed(|&n| n);
    let tracked = tx.try_send_tracked(1).unwrap();
    let (_, guard) = now(rx.recv_exclusive()).unwrap();
    assert_eq!(
        rx.peek_all(|values| format!("{keys:?} {guard:?} {tracked:?} {values:?}")),
        "Keys { .. } KeyGuard { .. } Tracked { fate: Some(Taken), .. } PendingValues { .. }"
    );
}
