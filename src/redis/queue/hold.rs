//! What this process knows of its leases, and the task that renews them.

use std::collections::HashMap;
use std::future::pending;
use std::sync::Arc;
use std::time::Instant;

use tokio::sync::{Notify, oneshot};
use tokio::time::{sleep_until, timeout};

use super::remote::{MOST_PER_REQUEST, Remote};
use crate::redis::Id;
use crate::redis::keeper::Keeper;
use crate::redis::script::{self, Request};
use crate::sync::Mutex;

/// Names a lease: the count goes up when the entry is given to somebody else.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Claim {
    pub(super) id: Id,
    pub(super) deliveries: u64,
}

/// The leases on one queue. They are renewed until this is dropped.
pub(super) struct Holds {
    /// By address, since one claim can be held anew before its last holder has heard of its end.
    all: Mutex<HashMap<usize, Arc<Standing>>>,
    _renewing: oneshot::Sender<()>,
}

/// One lease, renewed for as long as this lives.
pub(super) struct Hold {
    standing: Arc<Standing>,
    holds: Arc<Holds>,
}

struct Standing {
    claim: Claim,
    state: Mutex<State>,
    ended: Notify,
}

#[derive(Clone, Copy)]
struct State {
    stage: Stage,
    /// The server keeps the lease at least this long.
    until: Instant,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Stage {
    Claimed,
    /// Application code has the value.
    Seen,
    /// An ack is on its way, so a renewal that finds nothing does not mean a loss.
    Acking,
    Acked,
    Lost,
}

impl Holds {
    pub(super) fn start(queue: &Remote) -> Arc<Self> {
        let (renewing, dropped) = oneshot::channel();
        let (keeper, life) = (queue.client.keeper.clone(), queue.client.life().clone());
        let holds = Arc::new(Self {
            all: Mutex::default(),
            _renewing: renewing,
        });
        let (weak, start) = (Arc::downgrade(&holds), queue.request(&script::RENEW));
        queue.client.keeper.spawn(async move {
            let rounds = async {
                let mut next = keeper.next_round(tokio::time::Instant::now(), true);
                loop {
                    sleep_until(next).await;
                    let began = tokio::time::Instant::now();
                    let due = weak.upgrade().map(|holds| holds.list()).unwrap_or_default();
                    next = keeper.next_round(began, renew(&keeper, &start, due).await.is_some());
                }
            };
            tokio::select! {
                _ = dropped => {}
                () = life.until_closed(rounds) => {}
            }
        });
        holds
    }

    pub(super) fn add(self: &Arc<Self>, claim: Claim, until: Instant) -> Hold {
        let stage = Stage::Claimed;
        let standing = Arc::new(Standing {
            claim,
            state: Mutex::new(State { stage, until }),
            ended: Notify::new(),
        });
        (self.all.lock()).insert(Arc::as_ptr(&standing).addr(), standing.clone());
        let holds = self.clone();
        Hold { standing, holds }
    }

    fn list(&self) -> Vec<Arc<Standing>> {
        let mut all = self.all.lock();
        let room = MOST_PER_REQUEST.max(2 * all.len());
        all.shrink_to(room);
        all.values().cloned().collect()
    }
}

async fn renew(keeper: &Keeper, start: &Request, mut due: Vec<Arc<Standing>>) -> Option<()> {
    due.retain(|standing| standing.state.lock().stage < Stage::Acked);
    // If the round fails again and again, it still gets further each time.
    due.sort_by_cached_key(|standing| standing.state.lock().until);
    for batch in due.chunks(MOST_PER_REQUEST) {
        let mut request = start.clone();
        for standing in batch {
            let Claim { id, deliveries } = standing.claim;
            let seen = standing.state.lock().stage >= Stage::Seen;
            request.command.arg(id.as_arg()).arg(deliveries).arg(seen);
        }
        let (held, asked): (Vec<u8>, _) = keeper.renew(&request).await?;
        for (standing, held) in batch.iter().zip(held) {
            if held == b'1' {
                standing.state.lock().until = asked + keeper.shared.server.options.lease;
            } else {
                standing.advance(Stage::Lost, Stage::Acking);
            }
        }
    }
    Some(())
}

impl Standing {
    /// Does nothing if the stage is `unless` or a later one.
    fn advance(&self, to: Stage, unless: Stage) {
        let mut state = self.state.lock();
        if state.stage < unless {
            state.stage = to;
            drop(state);
            if to == Stage::Lost {
                self.ended.notify_waiters();
            }
        }
    }
}

impl Hold {
    pub(super) fn claim(&self) -> Claim {
        self.standing.claim
    }

    pub(super) fn advance(&self, to: Stage) {
        self.standing.advance(to, to);
    }

    pub(super) fn acked(self) {
        self.standing.state.lock().stage = Stage::Acked;
    }

    pub(super) fn lost(&self) -> impl Future<Output = ()> + Send + use<> {
        let standing = self.standing.clone();
        async move {
            loop {
                let ended = standing.ended.notified();
                let State { stage, until } = *standing.state.lock();
                let left = until.saturating_duration_since(Instant::now());
                match stage {
                    Stage::Acked => pending().await,
                    _ if stage == Stage::Lost || left.is_zero() => return,
                    _ => drop(timeout(left, ended).await),
                }
            }
        }
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let address = Arc::as_ptr(&self.standing).addr();
        self.holds.all.lock().remove(&address);
        self.standing.advance(Stage::Lost, Stage::Acked);
    }
}
