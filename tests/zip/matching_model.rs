//! Random matching zips over plain and policy queues, polled only when woken, against sorted lists.

use std::cell::RefCell;
use std::task::Poll;
use std::time::Duration;

use proptest::prelude::*;
use revocable::lazy_zip;
use revocable::queue::{self, Fate, Offer, Receiver, Sender, Ticket};
use revocable::zip::Match;
use tokio_test::task::spawn;

use crate::support::seeded;

const QUEUES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Value {
    serial: usize,
    /// Decides the priority, the key, the time to live and the verdict.
    face: u8,
    sent_at_tick: u32,
}

const TICK: Duration = Duration::from_secs(1);

impl Value {
    fn ticks_to_live(&self) -> u32 {
        1 + u32::from(self.face % 4)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Policy {
    Plain,
    Priority,
    Keyed,
    /// Is plain without the `tokio` feature.
    Expiring,
}

impl Policy {
    fn priority(self, value: &Value) -> u8 {
        u8::from(self == Self::Priority) * (value.face % 3)
    }
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Send,
    SendFirst,
    Steal,
    Revoke,
    Replace,
    /// Makes an offer, or declines the one that is open.
    Offer,
    Close,
    Tick,
}

struct Entry {
    value: Value,
    ticket: Ticket<Value>,
    offer: Option<Offer<Value>>,
}

/// A queue, and beside it what it should hold, in order.
struct Lane {
    policy: Policy,
    tx: Sender<Value>,
    rx: Receiver<Value>,
    entries: Vec<Entry>,
    is_closed: bool,
    unmatched: u64,
}

impl Lane {
    fn new(policy: Policy) -> Self {
        let builder = queue::builder();
        let (tx, rx) = match policy {
            // Between two ticks, so that the timer has run by the second.
            #[cfg(feature = "tokio")]
            Policy::Expiring => builder
                .time_to_live(|value: &Value| TICK * value.ticks_to_live() - TICK / 2)
                .build(),
            #[cfg(not(feature = "tokio"))]
            Policy::Expiring => builder.build(),
            Policy::Plain => builder.build(),
            Policy::Priority => builder.priority(move |v| policy.priority(v)).build(),
            Policy::Keyed => {
                let (tx, rx, _) = builder.build_keyed(|value| value.face);
                (tx, rx)
            }
        };
        Self {
            policy,
            tx,
            rx,
            entries: Vec::new(),
            is_closed: false,
            unmatched: 0,
        }
    }

    fn ready(&self) -> impl Iterator<Item = Value> {
        let ready = self.entries.iter().filter(|entry| entry.offer.is_none());
        ready.map(|entry| entry.value)
    }

    fn forget(&mut self, value: Value) {
        self.entries.retain(|entry| entry.value != value);
    }

    fn expire(&mut self, tick: u32) {
        if cfg!(feature = "tokio") && self.policy == Policy::Expiring {
            let lives = |value: Value| tick < value.sent_at_tick + value.ticks_to_live();
            self.entries.retain(|entry| lives(entry.value));
        }
    }

    fn rival(&self, value: Value) -> Option<usize> {
        let same_key = |entry: &Entry| entry.value.face == value.face;
        (self.entries.iter().position(same_key)).filter(|_| self.policy == Policy::Keyed)
    }

    fn insert(&mut self, value: Value, ticket: Ticket<Value>, goes_first: bool) {
        let own = self.policy.priority(&value);
        let mut place = self.entries.partition_point(|entry| {
            let theirs = self.policy.priority(&entry.value);
            theirs > own || (theirs == own && !goes_first)
        });
        if let Some(superseded) = self.rival(value) {
            self.entries.remove(superseded);
            place = place.min(superseded);
        }
        let offer = None;
        let entry = Entry {
            value,
            ticket,
            offer,
        };
        self.entries.insert(place, entry);
    }

    fn replace(&mut self, index: usize, value: Value) {
        let (old, ticket) = (self.entries[index].value, &self.entries[index].ticket);
        assert_eq!(ticket.replace(value), Ok(old));
        if self.policy.priority(&old) != self.policy.priority(&value) {
            let ticket = self.entries.remove(index).ticket;
            return self.insert(value, ticket, false);
        }
        let superseded = self.rival(value).filter(|&other| other != index);
        (self.entries[index].value, self.entries[index].offer) = (value, None);
        superseded.map(|other| self.entries.remove(other));
    }

    fn apply(&mut self, step: Step, value: Value, pick: usize) {
        let picked = pick.checked_rem(self.entries.len());
        match (step, picked) {
            (Step::Send | Step::SendFirst, _) => {
                let goes_first = matches!(step, Step::SendFirst);
                let sent = match goes_first {
                    true => self.tx.try_send_first(value),
                    false => self.tx.try_send(value),
                };
                assert_eq!(sent.is_err(), self.is_closed);
                if let Ok(ticket) = sent {
                    self.insert(value, ticket, goes_first);
                }
            }
            (Step::Steal, _) => {
                let head = self.ready().next();
                assert_eq!(self.rx.try_recv().ok(), head);
                self.entries.retain(|entry| Some(entry.value) != head);
            }
            (Step::Revoke, Some(index)) => {
                let entry = self.entries.remove(index);
                assert_eq!(entry.ticket.revoke(), Ok(entry.value));
            }
            (Step::Replace, Some(index)) => self.replace(index, value),
            (Step::Offer, Some(_)) => {
                if (self.entries.iter_mut()).all(|entry| entry.offer.take().is_none()) {
                    self.entries[0].offer = Some(self.rx.try_ready().unwrap());
                }
            }
            (Step::Close, _) => {
                self.tx.close();
                self.is_closed = true;
            }
            (Step::Tick, _) | (_, None) => {}
        }
    }
}

/// A function of the row alone, so that a zip that sleeps through a change of row is caught.
fn verdict(row: &[Value]) -> Match {
    let faces: usize = row.iter().map(|value| usize::from(value.face)).sum();
    match faces % 5 {
        0 => Match::Take,
        1 => Match::Discard(faces / 5 % row.len()),
        _ => Match::Wait,
    }
}

/// What a poll should give. `shown` gets the rows that it should ask about.
fn expected_poll(
    lanes: &mut [Lane],
    seats: &[usize],
    shown: &mut Vec<Vec<Value>>,
) -> Poll<Option<Vec<Value>>> {
    let share = |seats: &[usize], lane| seats.iter().filter(|&&seat| seat == lane).count();
    loop {
        let head = |(position, &lane): (usize, &usize)| {
            lanes[lane].ready().nth(share(&seats[..position], lane))
        };
        let row: Option<Vec<_>> = seats.iter().enumerate().map(head).collect();
        let Some(row) = row else {
            let is_spent =
                |&n: &usize| lanes[n].is_closed && lanes[n].entries.len() < share(seats, n);
            return end_if(seats.iter().any(is_spent));
        };
        shown.push(row.clone());
        match verdict(&row) {
            Match::Take => {
                (seats.iter().zip(&row)).for_each(|(&lane, &value)| lanes[lane].forget(value));
                return Poll::Ready(Some(row));
            }
            Match::Discard(position) => {
                lanes[seats[position]].forget(row[position]);
                lanes[seats[position]].unmatched += 1;
            }
            _ => {
                let is_final =
                    |lane: &Lane| lane.is_closed && lane.ready().count() == lane.entries.len();
                return end_if(seats.iter().all(|&lane| is_final(&lanes[lane])));
            }
        }
    }
}

fn end_if<Row>(has_ended: bool) -> Poll<Option<Row>> {
    match has_ended {
        true => Poll::Ready(None),
        false => Poll::Pending,
    }
}

fn steps() -> impl Strategy<Value = Vec<(usize, Step, u8, usize)>> {
    let step = prop_oneof![
        20 => Just(Step::Send),
        3 => Just(Step::SendFirst),
        3 => Just(Step::Steal),
        4 => Just(Step::Revoke),
        6 => Just(Step::Replace),
        4 => Just(Step::Offer),
        1 => Just(Step::Close),
        3 => Just(Step::Tick),
    ];
    prop::collection::vec((0..QUEUES, step, 0..8_u8, 0..4_usize), 0..100)
}

fn policy() -> impl Strategy<Value = Policy> {
    use Policy::*;
    prop::sample::select(&[Plain, Priority, Keyed, Expiring][..])
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn matching_zips_take_what_they_saw_and_miss_no_change(
        policies in prop::array::uniform3(policy()),
        seatings in prop::collection::vec(prop::collection::vec(0..QUEUES, 1..4), 1..4),
        script in steps(),
    ) {
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let runtime = runtime.enable_time().start_paused(true).build().unwrap();
        let mut lanes = runtime.block_on(async { policies.map(Lane::new) });
        let mut tick = 0;
        let shown = RefCell::new(Vec::new());
        let mut zips = Vec::new();
        for seats in &seatings {
            let receivers = Vec::from_iter(seats.iter().map(|&seat| lanes[seat].rx.clone()));
            let zip = lazy_zip(receivers).matching(|heads| {
                let row = Vec::from_iter(heads.iter().map(|&&value| value));
                shown.borrow_mut().push(row.clone());
                verdict(&row)
            });
            zips.push((seats, spawn(zip), None));
        }
        for (serial, (lane, step, face, pick)) in script.into_iter().enumerate() {
            if matches!(step, Step::Tick) {
                runtime.block_on(async { tokio::time::sleep(TICK).await });
                tick += 1;
                lanes.iter_mut().for_each(|lane| lane.expire(tick));
            }
            lanes[lane].apply(step, Value { serial, face, sent_at_tick: tick }, pick);
            for (seats, zip, last_poll) in &mut zips {
                if *last_poll == Some(Poll::Ready(None)) {
                    prop_assert_eq!(zip.poll_next(), Poll::Ready(None));
                    continue;
                }
                let mut expected_rows = Vec::new();
                let expected = expected_poll(&mut lanes, seats, &mut expected_rows);
                if *last_poll != Some(Poll::Pending) || zip.is_woken() {
                    *last_poll = Some(zip.poll_next());
                    prop_assert_eq!(shown.take(), expected_rows);
                    prop_assert!(!(expected.is_pending() && zip.is_woken()), "it would spin");
                }
                prop_assert_eq!(last_poll.as_ref(), Some(&expected));
            }
            for lane in &lanes {
                let pending: Vec<_> = lane.rx.peek_all(|values| values.copied().collect());
                prop_assert!(pending.iter().eq(lane.entries.iter().map(|entry| &entry.value)));
                prop_assert_eq!(lane.rx.stats().ended(Fate::Unmatched), lane.unmatched);
            }
        }
    }
}
