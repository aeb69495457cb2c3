//! A feed: the stream or watch behind a condition, which changes it only when it is read.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

use futures_core::Stream;

use super::runtime::Runtime;
use super::turn::Turn;

#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub(super) active: Option<bool>,
    pub(super) rest: Rest,
}

/// What follows a reading.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rest {
    Unread,
    /// The feed's waker will tell of any more.
    Nothing,
    End,
}

/// A source whose changes others can see before its waker hears of them.
pub(super) trait Watch: Send {
    fn read(&mut self, cx: &mut Context<'_>) -> Reading;

    /// Whether it has changed or closed since it was read. Takes no lock and runs no foreign code.
    fn has_changed(&self) -> bool;
}

pub(super) enum Readable {
    Stream(Pin<Box<dyn Stream<Item = bool> + Send>>, Runtime),
    #[cfg_attr(not(feature = "tokio"), expect(dead_code))]
    Watch(Box<dyn Watch>),
}

struct Bell<F: ?Sized> {
    /// See [`Turn::poll_stream`].
    resting: AtomicBool,
    ring: F,
}

impl<F: Fn()> Wake for Bell<F> {
    fn wake(self: Arc<Self>) {
        self.resting.store(false, Relaxed);
        (self.ring)();
    }
}

pub(super) struct Feed {
    source: Readable,
    /// The feed's own, so that it outlasts every waiter and tells which feed has news.
    waker: Waker,
    bell: Arc<Bell<dyn Fn() + Send + Sync>>,
}

impl Feed {
    pub(super) fn new(source: Readable, on_news: impl Fn() + Send + Sync + 'static) -> Self {
        let bell = Arc::new(Bell {
            resting: AtomicBool::new(false),
            ring: on_news,
        });
        Self {
            source,
            waker: bell.clone().into(),
            bell,
        }
    }

    pub(super) fn is_watch(&self) -> bool {
        matches!(self.source, Readable::Watch(_))
    }

    pub(super) fn has_changed(&self) -> bool {
        matches!(&self.source, Readable::Watch(watch) if watch.has_changed())
    }

    pub(super) fn fall_back_on(&mut self, other: &Runtime) {
        if let Readable::Stream(_, runtime) = &mut self.source {
            runtime.fall_back_on(other);
        }
    }

    /// The turn must last.
    pub(super) fn read(&mut self, turn: &mut Turn) -> Reading {
        turn.count_poll();
        let cx = &mut Context::from_waker(&self.waker);
        let (stream, runtime) = match &mut self.source {
            Readable::Stream(stream, runtime) => (stream, runtime),
            Readable::Watch(watch) => return watch.read(cx),
        };
        let next = |cx: &mut Context<'_>| runtime.run(|| stream.as_mut().poll_next(cx));
        let (active, rest) = match turn.poll_stream(cx, &self.bell.resting, next) {
            Some(Poll::Ready(Some(active))) => (Some(active), Rest::Unread),
            Some(Poll::Ready(None)) => (None, Rest::End),
            Some(Poll::Pending) => (None, Rest::Nothing),
            None => (None, Rest::Unread),
        };
        Reading { active, rest }
    }
}
