//! Queues with a policy.

use std::fmt;
use std::hash::{Hash, RandomState};
use std::sync::Arc;
#[cfg(feature = "tokio")]
use std::time::Duration;

use super::fate::Fate;
#[cfg(feature = "tokio")]
use super::inner::Timer;
use super::inner::{Rules, Shared};
use super::keys::Keys;
use super::receiver::Receiver;
use super::sender::Sender;

/// Starts on a queue with a policy: functions of the value that give its priority, weight, delay,
/// time to live or key. Its handles are those of any other queue.
///
/// Each function runs once for a value, outside every lock, before the value takes any room. A
/// panic in one reaches the sender and leaves the queue as it was. They are dropped once no
/// sender, receiver or offer is left.
///
/// # Examples
///
/// ```
/// struct Job {
///     tier: u8,
///     body: &'static str,
/// }
///
/// let (tx, rx) = revocable::queue::builder::<Job>()
///     .capacity(1024)
///     .weigh(|job| job.body.len())
///     .priority(|job| job.tier)
///     .build();
///
/// tx.try_send(Job { tier: 0, body: "reindex" }).unwrap();
/// tx.try_send(Job { tier: 2, body: "pay" }).unwrap();
/// assert_eq!(tx.capacity(), 1014);
/// assert_eq!(rx.try_recv().unwrap().body, "pay");
/// ```
pub fn builder<T>() -> Builder<T> {
    Builder {
        rules: Rules::new(usize::MAX),
        #[cfg(feature = "tokio")]
        start_timer: None,
    }
}

#[cfg(feature = "tokio")]
type StartTimer<T> = fn(Timer, Arc<Shared<T>>);

/// The policy of a queue that has yet to be built, from [`builder()`].
#[must_use = "a builder makes no queue until `build` is called"]
pub struct Builder<T> {
    rules: Rules<T>,
    /// Set by the methods that know `T` to be fit for a task.
    #[cfg(feature = "tokio")]
    start_timer: Option<StartTimer<T>>,
}

impl<T> Builder<T> {
    /// Bounds the weight of the pending values. Without it the queue is never full.
    ///
    /// # Panics
    ///
    /// If `capacity` is zero.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, _rx) = revocable::queue::builder().capacity(1).build();
    /// tx.try_send("job").unwrap();
    /// assert!(tx.try_send("one too many").is_err());
    /// ```
    #[track_caller]
    pub fn capacity(mut self, capacity: usize) -> Self {
        assert!(
            capacity > 0,
            "a bounded queue needs a capacity of at least 1"
        );
        self.rules.capacity = capacity;
        self
    }

    /// Says how much of the capacity a value takes, in place of 1.
    ///
    /// A weight is clamped to between 1 and the capacity, so an oversized value passes alone. A
    /// heavy sender is not overtaken by lighter ones of its priority. A permit or a sink holds a
    /// weight of 1: a heavier value sent through one, or by `replace`, overdraws the queue, and
    /// senders then wait until the debt is paid.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, _rx) = revocable::queue::builder::<&str>().capacity(10).weigh(|text| text.len()).build();
    /// tx.try_send("four").unwrap();
    /// assert_eq!((tx.len(), tx.capacity()), (1, 6));
    /// ```
    pub fn weigh(mut self, weigh: impl Fn(&T) -> usize + Send + Sync + 'static) -> Self {
        self.rules.set_weigh(weigh);
        self
    }

    /// Delivers higher priorities first, and equal ones in the order they were sent.
    ///
    /// Senders that wait get room in the same order, with permits at priority 0.
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx) = revocable::queue::builder::<(u8, &str)>().priority(|job| job.0).build();
    /// tx.try_send((0, "routine")).unwrap();
    /// tx.try_send((9, "urgent")).unwrap();
    /// assert_eq!(rx.try_recv(), Ok((9, "urgent")));
    /// ```
    pub fn priority<P: Into<i64>>(
        mut self,
        priority: impl Fn(&T) -> P + Send + Sync + 'static,
    ) -> Self {
        self.rules.set_priority(priority);
        self
    }

    /// Hides each value from consumers for a while after it enters. Zero is no delay.
    ///
    /// Meanwhile it takes room and can be revoked, but holds up nothing. When due it joins the
    /// back of its priority. A closed queue does not end while a value is still to come.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() {
    /// let (tx, rx) = revocable::queue::builder::<u64>()
    ///     .delay(|&seconds| Duration::from_secs(seconds))
    ///     .build();
    /// tx.try_send(60).unwrap();
    /// tx.try_send(5).unwrap();
    /// assert!(rx.try_recv().is_err());
    /// assert_eq!(rx.recv().await, Some(5));
    /// # }
    /// ```
    #[cfg(feature = "tokio")]
    pub fn delay(mut self, delay: impl Fn(&T) -> Duration + Send + Sync + 'static) -> Self
    where
        T: Send + 'static,
    {
        self.rules.set_delay(delay);
        self.start_timer = Some(Timer::start);
        self
    }

    /// Discards each value this long after it enters, unless it has left. `Duration::MAX` is for
    /// ever.
    ///
    /// An expired value is never delivered, from under an offer either. Its room is freed at its
    /// deadline, though nobody is using the queue. Expiry wins a tie with a delay.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() {
    /// let (tx, rx) = revocable::queue::builder()
    ///     .time_to_live(|_| Duration::from_secs(1))
    ///     .build();
    /// tx.try_send("quote").unwrap();
    /// tokio::time::sleep(Duration::from_secs(1)).await;
    /// assert!(rx.is_empty());
    /// # }
    /// ```
    #[cfg(feature = "tokio")]
    pub fn time_to_live(
        mut self,
        time_to_live: impl Fn(&T) -> Duration + Send + Sync + 'static,
    ) -> Self
    where
        T: Send + 'static,
    {
        self.rules.set_time_to_live(time_to_live);
        self.start_timer = Some(Timer::start);
        self
    }

    /// Receives every value that the queue would otherwise drop itself: expired, superseded,
    /// evicted, unmatched or abandoned. Values that a transfer or `force_send` returns skip it.
    ///
    /// It runs outside the lock, after the room is freed, on any thread that uses the queue. It
    /// may send again through a [`WeakSender`](super::WeakSender); what that discards in turn
    /// reaches it after it has returned. A panic in it is caught, and reaches no caller.
    ///
    /// # Examples
    ///
    /// ```
    /// use revocable::queue::{self, Fate};
    ///
    /// let (log, logged) = std::sync::mpsc::channel();
    /// let (tx, rx) = queue::builder()
    ///     .on_discard(move |job, fate| log.send((job, fate)).unwrap())
    ///     .build();
    /// tx.try_send("job").unwrap();
    /// drop(rx);
    /// assert_eq!(logged.try_recv(), Ok(("job", Fate::Abandoned)));
    /// ```
    pub fn on_discard(mut self, on_discard: impl Fn(T, Fate) + Send + Sync + 'static) -> Self {
        self.rules.set_on_discard(on_discard);
        self
    }

    /// Makes the queue.
    ///
    /// One with delays or times to live follows the clock of the runtime that this is called in,
    /// and starts one task there, so its users need no runtime. If that runtime ends first, the
    /// queue closes and abandons what is delayed.
    ///
    /// # Panics
    ///
    /// With a delay or a time to live, outside a tokio runtime that has timers enabled.
    #[must_use]
    #[track_caller]
    pub fn build(self) -> (Sender<T>, Receiver<T>) {
        let capacity = self.rules.capacity;
        let rules = (!self.rules.is_plain()).then(|| Arc::new(self.rules));
        #[cfg(feature = "tokio")]
        if let Some(start) = self.start_timer {
            let timer = Timer::new();
            let shared = Arc::new(Shared::new(capacity, rules.as_ref(), Some(timer.clock())));
            start(timer, Arc::clone(&shared));
            return ends(shared, rules);
        }
        ends(Arc::new(Shared::new(capacity, rules.as_ref(), None)), rules)
    }

    /// Makes a queue in which at most one value of a key is pending.
    ///
    /// A newer value supersedes the older, whose ticket and offer are spent. It has the higher of
    /// the two priorities, the earlier of the two due times, its own time to live, and the old
    /// one's place if that changes nothing. It does not wait if it is no heavier, or if its extra
    /// weight is free. To work on one key at a time, see [`Receiver::recv_exclusive`].
    ///
    /// `K`'s `Eq` runs under the queue's lock.
    ///
    /// # Panics
    ///
    /// As for [`build`](Self::build).
    ///
    /// # Examples
    ///
    /// ```
    /// let (tx, rx, keys) = revocable::queue::builder::<(&str, u32)>().build_keyed(|quote| quote.0);
    /// for quote in [("tin", 30), ("zinc", 3), ("tin", 31), ("lead", 2)] {
    ///     tx.try_send(quote).unwrap();
    /// }
    /// assert_eq!(keys.revoke(&"zinc"), Ok(("zinc", 3)));
    /// assert_eq!(rx.try_iter().collect::<Vec<_>>(), [("tin", 31), ("lead", 2)]);
    /// ```
    #[must_use]
    #[track_caller]
    pub fn build_keyed<K: Hash + Eq + Send + Sync + 'static>(
        mut self,
        key: impl Fn(&T) -> K + Send + Sync + 'static,
    ) -> (Sender<T>, Receiver<T>, Keys<K, T>) {
        let hasher = RandomState::new();
        self.rules.set_key(key, hasher.clone());
        let (tx, rx) = self.build();
        let keys = Keys::new(Arc::clone(&tx.shared), hasher);
        (tx, rx, keys)
    }
}

fn ends<T>(shared: Arc<Shared<T>>, rules: Option<Arc<Rules<T>>>) -> (Sender<T>, Receiver<T>) {
    let tx = Sender::counted(Arc::clone(&shared), rules);
    (tx, Receiver::counted(shared))
}

impl<T> fmt::Debug for Builder<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("capacity", &self.rules.capacity)
            .finish_non_exhaustive()
    }
}
