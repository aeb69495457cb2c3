//! Two queues with every part of a policy at once, on the real clock.

mod consumers;
mod job;
mod producers;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;

use fastrand::Rng;
use revocable::queue::{self, Fate, Keys, Receiver, Sender, WeakSender};
use tokio::runtime::{self, Runtime};

use crate::book::{Book, Ending, Tally};
use job::{Job, SHARED_KEYS};
use producers::Producer;

const PRODUCERS: usize = 2;

#[derive(Clone, Copy, PartialEq)]
enum Finale {
    SendersGo,
    ConsumersGo,
    RuntimeEnds,
}

/// What the threads of a round share.
struct Stage {
    book: &'static Book,
    keys: [Keys<usize, Job>; 2],
    /// For each queue and key, true only while a guard lives.
    is_guarded: [[AtomicBool; SHARED_KEYS]; 2],
    finale: Finale,
    /// The number of the value whose producer starts the finale.
    cue: usize,
    consumers_go: AtomicBool,
    runtime: Mutex<Option<Runtime>>,
}

impl Stage {
    fn start_finale(&self, senders: &[Sender<Job>; 2]) {
        match self.finale {
            Finale::SendersGo => {}
            Finale::RuntimeEnds => self.end_runtime(),
            Finale::ConsumersGo => {
                self.consumers_go.store(true, SeqCst);
                senders.iter().for_each(Sender::close);
            }
        }
    }

    fn end_runtime(&self) {
        drop(self.runtime.lock().unwrap().take());
    }
}

/// Its `on_discard` follows some of the values that expire with another.
fn build(capacity: usize, book: &'static Book) -> (Sender<Job>, Receiver<Job>, Keys<usize, Job>) {
    let weak = Arc::new(OnceLock::<WeakSender<Job>>::new());
    let retries = Arc::clone(&weak);
    let builder = queue::builder::<Job>()
        .capacity(capacity)
        .weigh(|job| job.weight)
        .priority(|job| job.priority)
        .on_discard(move |job, fate| {
            if fate == Fate::Expired
                && !job.has_own_key()
                && let Some(tx) = retries.get().and_then(WeakSender::upgrade)
            {
                let mut retry = Job::plain(book.slip());
                retry.key = job.key;
                if let Err(error) = tx.try_send(retry) {
                    error.into_inner().slip.end(Ending::Refused);
                }
            }
            job.meet(fate);
        });
    #[cfg(feature = "tokio")]
    let builder = (builder.delay(|job| job.delay)).time_to_live(|job| job.time_to_live);
    let (tx, rx, keys) = builder.build_keyed(|job| job.key);
    weak.set(tx.downgrade()).unwrap();
    (tx, rx, keys)
}

pub fn round(rng: &mut Rng, book: &'static Book) -> Tally {
    use Finale::{ConsumersGo, RuntimeEnds, SendersGo};

    let capacities = [(); 2].map(|()| rng.choice([1, 8, 64, 1024, 4096, usize::MAX]).unwrap());
    // Small queues are slow, since threads park for nearly every value.
    let each = 50 + 16 * capacities[0].min(capacities[1]).min(1024);
    let mut runtime = runtime::Builder::new_multi_thread();
    let runtime = runtime.worker_threads(1).enable_time().build().unwrap();
    let [(left, lefts, left_keys), (right, rights, right_keys)] = {
        let _entered = runtime.enter();
        capacities.map(|capacity| build(capacity, book))
    };
    let (senders, receivers) = ([left, right], [lefts, rights]);
    let stage = &Stage {
        book,
        keys: [left_keys, right_keys],
        is_guarded: Default::default(),
        finale: (rng.choice([SendersGo, SendersGo, ConsumersGo, RuntimeEnds])).unwrap(),
        cue: rng.usize(each / 2..each),
        consumers_go: AtomicBool::new(false),
        runtime: Mutex::new(Some(runtime)),
    };
    let shares = [(); PRODUCERS].map(|()| book.slips(each));

    // One end of each queue is kept to the last, to be asked for the counts.
    let (senders, receivers) = thread::scope(|scope| {
        let producers = shares.map(|slips| {
            let producer = Producer::new(rng.fork(), stage, senders.clone());
            scope.spawn(move || producer.run(slips))
        });
        for side in 0..2 {
            let (consumer_rng, own) = (rng.fork(), receivers[side].clone());
            scope.spawn(move || stage.consume(consumer_rng, side, &own));
            let (roamer_rng, both) = (rng.fork(), receivers.clone());
            scope.spawn(move || stage.roam(roamer_rng, side, &both));
        }
        let receivers = (stage.finale != ConsumersGo).then_some(receivers);
        producers.into_iter().for_each(|one| one.join().unwrap());
        senders.iter().for_each(|tx| take_all_the_room(tx, book));
        (receivers.is_none().then_some(senders), receivers)
    });
    // The timer may still be in the middle of a discard.
    stage.end_runtime();
    let stats = senders.iter().flatten().map(Sender::stats);
    let stats = stats.chain(receivers.iter().flatten().map(Receiver::stats));
    book.audit(&Vec::from_iter(stats), true)
}

/// Waits for good if any room has been lost.
fn take_all_the_room(tx: &Sender<Job>, book: &'static Book) {
    let mut job = Job::plain(book.slip());
    job.weight = usize::MAX;
    if let Err(error) = tx.blocking_send(job) {
        error.0.slip.end(Ending::Refused);
    }
}
