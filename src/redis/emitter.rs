//! Events that reach every process.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::{Instant, timeout_at};

use super::client::Client;
use super::connection::{Listening, Notice};
use super::script::{Repeat, Request};
use super::{DecodeError, Error, ErrorKind, example, payload};
use crate::EventSource;
use crate::emitter::{Event, Listen, Subscription};
use crate::sync::Mutex;

/// How many bytes of events may wait for slow listeners, and the least that one counts as.
const BACKLOG_BYTES: usize = 32 * 1024 * 1024;
const LEAST_EVENT_BYTES: usize = 256;

/// Events, named by text, that reach every process with this emitter, the sender included.
///
/// It comes from [`Namespace::emitter`](super::Namespace::emitter). Every process hears events
/// in the same order, at most once. Nothing is stored, so a process that is cut off misses some,
/// and [`on_missed`](Self::on_missed) tells it.
///
/// Listeners run one after another on a background task, and should not block. One that panics
/// keeps that event from the listeners after it, and no more. Clones share the listeners. Once
/// the last clone is dropped, they hear what had arrived already, and are then removed.
///
/// ```
#[doc = example!(start)]
/// let orders = namespace.emitter::<u32>("orders").await?;
/// let paid = orders.listen().pattern("*:paid").next();
///
/// orders.emit("order:paid", &7).await?;
/// assert_eq!(paid.await, Some(("order:paid".into(), 7)));
#[doc = example!(end)]
/// ```
pub struct Emitter<T> {
    listeners: Listeners<T>,
    channel: Arc<Channel>,
}

/// Why an [`Emitter`]'s listeners may not have heard every event.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missed {
    /// The connection is lost, and events are missed until `Reconnected`.
    Disconnected(Error),
    /// Events are heard again. Now is the time to read afresh whatever they keep up to date.
    Reconnected,
    /// The listeners fell 32 MiB behind, and events were dropped at this point.
    Lagged,
    /// An event is not of this emitter's type. The bytes are the JSON of `[key, payload]`.
    Undecodable(DecodeError),
}

struct Listeners<T> {
    events: crate::Emitter<str, T>,
    missed: Event<Missed>,
}

/// Calls the listeners.
struct Task<T: 'static>(Listeners<T>);

struct Channel {
    client: Arc<Client>,
    name: String,
    _listening: Listening,
}

type Arrivals = mpsc::UnboundedReceiver<Heard>;

enum Heard {
    Subscribed,
    Interrupted(Error),
    Lagged,
    /// With its share of the backlog.
    Event(Vec<u8>, OwnedSemaphorePermit),
}

/// Passes notices from the connection's task to the listeners' task, in order and bounded.
struct Inlet {
    heard: mpsc::UnboundedSender<Heard>,
    backlog: Arc<Semaphore>,
    /// The gap that was reported last, if nothing has come since.
    open_gap: Mutex<Option<Gap>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Gap {
    Interrupted,
    Lagged,
}

impl<T: Serialize + DeserializeOwned + 'static> Emitter<T> {
    pub(super) async fn open(client: Arc<Client>, name: &str) -> Result<Self, Error> {
        let _busy = client.life().admit().await?;
        let (heard, arrivals) = mpsc::unbounded_channel();
        let inlet = Inlet {
            heard,
            backlog: Arc::new(Semaphore::new(BACKLOG_BYTES)),
            open_gap: Mutex::new(None),
        };
        let name = client.keys().events_channel(name);
        let listening = (client.channels).listen(name.clone(), move |notice| inlet.pass(notice));

        // On the connection's runtime, where it fails at once if that has shut down.
        let confirming = client.runtime.spawn(confirmed(client.clone(), arrivals));
        let gone = |_| Err(client.life().gone());
        let arrivals = confirming.await.unwrap_or_else(gone)?;

        let listeners = Listeners {
            events: crate::Emitter::new(),
            missed: Event::new(),
        };
        let (task, life) = (Task(listeners.clone()), client.life().clone());
        (client.runtime).spawn(async move { life.until_closed(task.run(arrivals)).await });
        let channel = Arc::new(Channel {
            client,
            name,
            _listening: listening,
        });
        Ok(Self { listeners, channel })
    }

    /// Publishes an event, and returns when the server has passed it on.
    ///
    /// Listeners in this process hear it later, by way of the server, as all others do.
    ///
    /// # Errors
    ///
    /// If the event is too large or has no JSON form, or the server does not answer in time. A
    /// lost reply is `OutcomeUnknown`: the event is not repeated, so none is heard twice.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped, the event may or may not be published.
    pub fn emit(&self, key: &str, payload: &T) -> impl Future<Output = Result<(), Error>> + use<T> {
        let channel = self.channel.clone();
        let message = payload::encode(&(key, payload), channel.client.options().max_payload);
        async move {
            let mut request = Request::on_primary(&channel.client.keys().format, "PUBLISH");
            request.repeat = Repeat::Never;
            request.command.arg(&channel.name).arg(message?);
            channel.client.call(&request).await
        }
    }
}

impl<T: 'static> Emitter<T> {
    /// Calls `listener` for each event named `key`.
    pub fn on(&self, key: &str, listener: impl Fn(&T) + Send + Sync + 'static) -> Subscription {
        self.listeners.events.on(key, listener)
    }

    /// Every other way to listen: once, by pattern, filtered, or as a stream.
    pub fn listen(&self) -> Listen<crate::Emitter<str, T>> {
        self.listeners.events.listen()
    }

    /// Calls `listener` wherever events may be missing, in order with the events themselves.
    pub fn on_missed(&self, listener: impl Fn(&Missed) + Send + Sync + 'static) -> Subscription {
        self.listeners.missed.on(listener)
    }
}

/// A condition can miss an event as any listener can. For "is that process up", use
/// [`Namespace::condition`](super::Namespace::condition), which reads the state itself.
impl<T: 'static> EventSource for Emitter<T> {
    type Event = str;
    type Subscription = Subscription;

    fn subscribe(&self, event: &str, listener: Box<dyn Fn() + Send + Sync>) -> Subscription {
        self.listeners.events.subscribe(event, listener)
    }
}

impl<T> Clone for Emitter<T> {
    fn clone(&self) -> Self {
        Self {
            listeners: self.listeners.clone(),
            channel: self.channel.clone(),
        }
    }
}

impl<T> fmt::Debug for Emitter<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Emitter")
            .field("channel", &self.channel.name)
            .finish_non_exhaustive()
    }
}

impl<T> Clone for Listeners<T> {
    fn clone(&self) -> Self {
        Self {
            events: self.events.clone(),
            missed: self.missed.clone(),
        }
    }
}

/// Skips what arrives before the server has confirmed the subscription.
async fn confirmed(client: Arc<Client>, mut arrivals: Arrivals) -> Result<Arrivals, Error> {
    let silence = "did not confirm a subscription in time";
    let mut cause = client.link.server.error(ErrorKind::Unavailable, silence);
    let deadline = Instant::now() + client.options().timeout;
    loop {
        match timeout_at(deadline, arrivals.recv()).await {
            Ok(Some(Heard::Subscribed)) => return Ok(arrivals),
            Ok(Some(Heard::Interrupted(error))) => cause = error,
            Ok(Some(_)) => {}
            Ok(None) | Err(_) => return Err(cause),
        }
    }
}

/// Ends streams, waits and conditions, also when it is the runtime that drops this task.
impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.0.events.clear();
    }
}

impl<T: DeserializeOwned> Task<T> {
    async fn run(self, mut arrivals: Arrivals) {
        while let Some(heard) = arrivals.recv().await {
            // The panic hook has reported it, and there is no caller to pass it on to.
            let _ = catch_unwind(AssertUnwindSafe(|| self.tell(heard)));
        }
    }

    fn tell(&self, heard: Heard) {
        let missed = match heard {
            Heard::Subscribed => Missed::Reconnected,
            Heard::Interrupted(error) => Missed::Disconnected(error),
            Heard::Lagged => Missed::Lagged,
            Heard::Event(message, _share) => match payload::decode::<(String, T)>(message) {
                Ok((key, payload)) => {
                    self.0.events.emit(&key, &payload);
                    return;
                }
                Err(error) => Missed::Undecodable(error),
            },
        };
        self.0.missed.emit(&missed);
    }
}

impl Inlet {
    fn pass(&self, notice: Notice<'_>) {
        let (heard, gap) = match notice {
            Notice::Subscribed => (Heard::Subscribed, None),
            Notice::Interrupted(error) => {
                (Heard::Interrupted(error.clone()), Some(Gap::Interrupted))
            }
            Notice::Message(message) => {
                let share = message.len().clamp(LEAST_EVENT_BYTES, BACKLOG_BYTES) as u32;
                match self.backlog.clone().try_acquire_many_owned(share) {
                    Ok(share) => (Heard::Event(message.to_vec(), share), None),
                    Err(_) => (Heard::Lagged, Some(Gap::Lagged)),
                }
            }
        };
        let earlier = std::mem::replace(&mut *self.open_gap.lock(), gap);
        if gap.is_none() || gap != earlier {
            // Fails only while the emitter is being dropped.
            let _ = self.heard.send(heard);
        }
    }
}
