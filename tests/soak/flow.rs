//! Long runs of plain sends and receives on a roomy queue, which take its fast path, with tickets,
//! questions and the queue's end racing them.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;
use std::thread;

use fastrand::Rng;
use futures::StreamExt;
use futures::executor::block_on;
use revocable::lazy_zip;
use revocable::queue::error::{SendError, TrySendError};
use revocable::queue::{self, Fate, Receiver, Sender, Ticket};

use crate::book::{Book, Ending, Slip, Tally};

#[derive(Clone, Copy, PartialEq)]
enum Finale {
    SendersGo,
    Close,
    ConsumersGo,
}

/// What a producer asks of a third thread.
enum Errand {
    Meddle(usize, Ticket<Slip>),
    Close,
}

struct Flow {
    book: &'static Book,
    producers: usize,
    /// How many values each producer sends.
    each: usize,
    finale: Finale,
    /// The number of the value whose producer starts the finale.
    cue: usize,
    consumers_go: AtomicBool,
}

pub fn round(rng: &mut Rng, book: &'static Book) -> Tally {
    use Finale::{Close, ConsumersGo, SendersGo};

    let capacity = rng
        .choice([1, 3, 8, 64, 1024, 1024, 16_384, usize::MAX])
        .unwrap();
    let [producers, consumers] = [(); 2].map(|()| rng.choice([1, 1, 2]).unwrap());
    let each = rng.usize(1..256) * capacity.min(512);
    let flow = &Flow {
        book,
        producers,
        each,
        finale: rng.choice([SendersGo, Close, ConsumersGo]).unwrap(),
        cue: rng.usize(each * 3 / 4..each),
        consumers_go: AtomicBool::new(false),
    };
    let (tx, rx) = queue::bounded(capacity);
    let shares = Vec::from_iter((0..producers).map(|_| book.slips(each)));

    let (stats, sent_at_close) = thread::scope(|scope| {
        let (errands, inbox) = mpsc::channel();
        for slips in shares {
            let (rng, tx, errands) = (rng.fork(), tx.clone(), errands.clone());
            scope.spawn(move || flow.produce(rng, slips, &tx, &errands));
        }
        let consumers = Vec::from_iter((0..consumers).map(|_| {
            let (rng, rx) = (rng.fork(), rx.clone());
            scope.spawn(move || flow.consume(rng, rx))
        }));
        let rx = (flow.finale == SendersGo).then_some(rx);
        drop(errands);
        let sent_at_close = flow.run_errands(rng, inbox, &tx);

        // This waits for good if a slot has been lost.
        drop(block_on(tx.reserve_many(capacity.min(16_384))));
        let join = || consumers.into_iter().for_each(|one| one.join().unwrap());
        if let Some(rx) = rx {
            drop(tx);
            join();
            return (rx.stats(), sent_at_close);
        }
        tx.close();
        join();
        (tx.stats(), sent_at_close)
    });
    assert!(sent_at_close.is_none_or(|sent| sent == stats.sent()));
    let has_abandoned = stats.ended(Fate::Abandoned) > 0;
    assert!(!has_abandoned || flow.finale == ConsumersGo);
    book.audit(&[stats], false)
}

/// Mostly long, and sometimes very short.
fn run_length(rng: &mut Rng) -> usize {
    let longest = 1 << rng.u32(2..13);
    rng.usize(..longest)
}

fn send(way: u8, tx: &Sender<Slip>, slip: Slip) -> Result<Ticket<Slip>, SendError<Slip>> {
    match way {
        0 => tx.blocking_send(slip),
        1 => block_on(tx.send(slip)),
        _ => tx.try_send(slip).or_else(|error| match error {
            TrySendError::Full(slip) => tx.blocking_send(slip),
            TrySendError::Closed(slip) => Err(SendError(slip)),
        }),
    }
}

impl Flow {
    fn produce(
        &self,
        mut rng: Rng,
        slips: impl Iterator<Item = Slip>,
        tx: &Sender<Slip>,
        errands: &mpsc::Sender<Errand>,
    ) {
        let (mut run, mut way, mut sent, mut was_refused) = (0, 0, 0, false);
        for slip in slips {
            let number = slip.number;
            match self.finale {
                Finale::Close if number == self.cue => errands.send(Errand::Close).unwrap(),
                Finale::ConsumersGo if number == self.cue => self.consumers_go.store(true, Relaxed),
                _ => {}
            }
            let Ok(ticket) = send(way, tx, slip).map_err(|error| error.0.end(Ending::Refused))
            else {
                was_refused = true;
                continue;
            };
            assert!(!was_refused, "a closed queue opened again");
            sent += 1;
            if run > 0 {
                run -= 1;
                continue;
            }
            (run, way) = (run_length(&mut rng), rng.u8(..4));
            match rng.u8(..16) {
                0..4 => errands.send(Errand::Meddle(number, ticket)).unwrap(),
                4 => assert!(tx.stats().sent() >= sent, "a send was not counted"),
                // Without touching the queue, which would make up for a lost wake-up.
                5 => {
                    while !self.book.has_ended(number) {
                        thread::yield_now();
                    }
                }
                _ => self.meddle(&mut rng, tx, number, &ticket),
            }
        }
    }

    /// Runs until the producers are done. Gives the count of sends as it stood after a close.
    fn run_errands(
        &self,
        rng: &mut Rng,
        errands: mpsc::Receiver<Errand>,
        tx: &Sender<Slip>,
    ) -> Option<u64> {
        let mut sent_at_close = None;
        for errand in errands {
            match errand {
                Errand::Meddle(number, ticket) => self.meddle(rng, tx, number, &ticket),
                Errand::Close => {
                    tx.close();
                    // Before any question, which would shut a fast path that was left open.
                    let late = tx.try_send(self.book.slip()).unwrap_err();
                    late.into_inner().end(Ending::Refused);
                    sent_at_close = Some(tx.stats().sent());
                }
            }
        }
        sent_at_close
    }

    fn meddle(&self, rng: &mut Rng, tx: &Sender<Slip>, number: usize, ticket: &Ticket<Slip>) {
        let came_back = |slip: Slip, ending| {
            assert_eq!(slip.number, number, "a ticket touched another value");
            slip.end(ending);
        };
        match rng.u8(..10) {
            0 | 1 => match ticket.revoke() {
                Ok(slip) => came_back(slip, Ending::Met(Fate::Revoked)),
                Err(_) => assert!(!ticket.is_pending(), "a revoke missed its value"),
            },
            2 => match ticket.replace(self.book.slip()) {
                Ok(slip) => came_back(slip, Ending::Replaced),
                Err(late) => late.into_inner().end(Ending::Refused),
            },
            3 | 4 => assert_ne!(ticket.peek_with(|slip| slip.number == number), Ok(false)),
            5 => assert!(tx.len() <= tx.max_capacity() && tx.capacity() <= tx.max_capacity()),
            6 => {
                let mut order = self.order();
                tx.peek_all(|slips| slips.take(256).for_each(|slip| order(slip.number)));
            }
            7 => match tx.force_send(self.book.slip()) {
                Ok((_, evicted)) => (evicted.into_iter()).for_each(|slip| slip.meet(Fate::Evicted)),
                Err(error) => error.into_inner().end(Ending::Refused),
            },
            8 => match tx.try_send_first(self.book.slip()) {
                Ok(first) => assert!(first.position().unwrap_or(0) < tx.max_capacity()),
                Err(error) => error.into_inner().end(Ending::Refused),
            },
            _ => self.follow_one(tx),
        }
    }

    fn follow_one(&self, tx: &Sender<Slip>) {
        let slip = self.book.slip();
        let number = slip.number;
        match block_on(tx.send_tracked(slip)) {
            Ok(tracked) => (self.book).tell(number, Ending::Met(block_on(tracked.settled()))),
            Err(SendError(slip)) => slip.end(Ending::Refused),
        }
    }

    /// Checks that each producer's values come in the order in which it sent them.
    fn order(&self) -> impl FnMut(usize) {
        let (mut least, each) = ([0; 2], self.each);
        let produced = self.producers * each;
        move |number| {
            if number < produced {
                let least = &mut least[usize::from(number >= each)];
                assert!(number >= *least, "value {number} was overtaken");
                *least = number + 1;
            }
        }
    }

    fn consume(&self, mut rng: Rng, mut rx: Receiver<Slip>) {
        let (mut order, mut batch) = (self.order(), Vec::new());
        let mut zip = lazy_zip([rx.clone()]);
        loop {
            let way = rng.u8(..8);
            for _ in 0..=run_length(&mut rng) {
                match way {
                    0 => _ = rx.blocking_recv_many(&mut batch, 100),
                    1 => batch.extend(block_on(rx.next())),
                    2 => batch.extend(zip.blocking_recv().into_iter().flatten()),
                    3 | 4 => batch.extend(rx.try_recv().ok().or_else(|| rx.blocking_recv())),
                    5 => batch.extend(block_on(rx.recv())),
                    _ => batch.extend(rx.blocking_recv()),
                }
                let is_over = batch.is_empty() || self.consumers_go.load(Relaxed);
                for slip in batch.drain(..) {
                    order(slip.number);
                    slip.meet(Fate::Taken);
                }
                if is_over {
                    return;
                }
            }
        }
    }
}
