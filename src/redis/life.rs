//! The phases in which a namespace closes, and who has to finish in each.

use std::time::Duration;

use tokio::sync::watch;
use tokio::task::coop::consume_budget;
use tokio::time::timeout;

use super::{Error, ErrorKind};
use crate::sync::Mutex;

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) enum Phase {
    #[default]
    Open,
    /// New calls are refused. Calls, sends and claims that are under way finish.
    Draining,
    /// Nothing more can be claimed or tied, so leases and names are given back.
    Settling,
    Closed,
    /// The runtime has shut down without a close.
    Abandoned,
}

#[derive(Default)]
pub(super) struct Life {
    phase: watch::Sender<Phase>,
    calls: Crew,
    pub(super) draining: Crew,
    pub(super) settling: Crew,
    /// The first thing that a close could not give back.
    trouble: Mutex<Option<Error>>,
}

/// Those whom a close waits for.
#[derive(Default)]
pub(super) struct Crew(watch::Sender<()>);

/// A place in a crew, left by dropping it.
pub(super) type Busy = watch::Receiver<()>;

impl Crew {
    pub(super) fn join(&self) -> Busy {
        self.0.subscribe()
    }
}

impl Life {
    fn is_open(&self) -> bool {
        *self.phase.borrow() == Phase::Open
    }

    pub(super) async fn check(&self) -> Result<(), Error> {
        if self.is_open() {
            return Ok(());
        }
        // A loop that repeats a refused call would otherwise starve the close itself.
        consume_budget().await;
        Err(self.gone())
    }

    /// Admits a request that its caller sends itself.
    pub(super) async fn admit(&self) -> Result<Busy, Error> {
        // Joined first, so that a close either waits for the call or is seen by it.
        let busy = self.calls.join();
        self.check().await.map(|()| busy)
    }

    /// Why a background task is no longer there.
    pub(super) fn gone(&self) -> Error {
        match *self.phase.borrow() {
            Phase::Open | Phase::Abandoned => Error::new(
                ErrorKind::Unavailable,
                "the tokio runtime on which the namespace was connected has shut down",
            ),
            _ => Error::new(ErrorKind::Closed, "the namespace has been closed"),
        }
    }

    pub(super) fn reached(&self, phase: Phase) -> impl Future<Output = ()> + Send + Sync + use<> {
        let mut current = self.phase.subscribe();
        async move { drop(current.wait_for(|current| *current >= phase).await) }
    }

    /// Runs `task` for no longer than the namespace is in use.
    pub(super) async fn until_closed(&self, task: impl Future<Output = ()>) {
        tokio::select! {
            biased;
            () = self.reached(Phase::Closed) => {}
            () = task => {}
        }
    }

    /// Notes a failure that has no caller to hear of it, unless that is a close.
    pub(super) fn report(&self, error: &Error) {
        if !self.is_open() {
            self.trouble.lock().get_or_insert_with(|| error.clone());
        }
    }

    /// Tells whether this is news.
    pub(super) fn advance(&self, to: Phase) -> bool {
        self.phase.send_if_modified(|phase| {
            let forward = *phase < to && *phase != Phase::Closed;
            if forward {
                *phase = to;
            }
            forward
        })
    }

    /// Goes from `Draining` to `Closed`.
    pub(super) async fn wind_down(&self, patience: Duration) {
        // A call is driven by its caller, who may never poll it again.
        let calls = timeout(patience, self.calls.0.closed());
        let _ = tokio::join!(calls, self.draining.0.closed());
        self.advance(Phase::Settling);
        self.settling.0.closed().await;
        self.advance(Phase::Closed);
    }

    /// How the close went.
    pub(super) async fn outcome(&self) -> Result<(), Error> {
        self.reached(Phase::Closed).await;
        if *self.phase.borrow() == Phase::Abandoned {
            return Err(self.gone());
        }
        self.trouble.lock().clone().map_or(Ok(()), Err)
    }
}
