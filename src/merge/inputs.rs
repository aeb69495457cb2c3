//! The queues of a merge, and the ways to search them for a value.

use std::collections::BTreeMap;
use std::task::Waker;

use super::turns::{Lane, Turns};
use crate::queue::error::TryRecvError;
use crate::queue::{Receiver, Supply};

/// Those that are not known to have ended. Each is due, last served, or watching its queue, so
/// that its end is noticed and it is forgotten.
pub(super) struct Inputs<T> {
    open: BTreeMap<Lane, Input<T>>,
    added: Lane,
    turns: Turns,
    last_served: Option<Lane>,
}

struct Input<T> {
    receiver: Receiver<T>,
    waker: Waker,
}

/// Why a search took nothing.
pub(super) enum Miss {
    /// Every input that is left is watching its queue, and any news wakes the task.
    Idle,
    /// The queues kept changing just ahead of it, and another search may do better.
    Outrun,
}

impl<T> Input<T> {
    /// Takes nothing. It watches an empty queue for values, and any other for its end.
    fn look(&mut self) -> Supply {
        let Receiver { shared, watch, .. } = &mut self.receiver;
        shared.with_front(1, |state, wakes| {
            let supply = state.supply(1);
            match supply {
                Supply::Now => state.watch_for_end(watch, &self.waker, wakes),
                Supply::Later => state.watch_for_values(watch, &self.waker, wakes),
                Supply::Never => {}
            }
            supply
        })
    }
}

impl<T> Inputs<T> {
    pub(super) fn new() -> Self {
        Self {
            open: BTreeMap::new(),
            added: 0,
            turns: Turns::default(),
            last_served: None,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.open.len()
    }

    pub(super) fn push(&mut self, receiver: Receiver<T>) {
        let lane = self.added;
        self.added += 1;
        let waker = self.turns.waker(lane);
        let input = self.open.entry(lane).or_insert(Input { receiver, waker });
        input.waker.wake_by_ref();
    }

    /// Serves the lane whose turn it is, and does not look at those that have no news.
    pub(super) fn take_in_turn(
        &mut self,
        out: &mut Option<T>,
        task: Option<&Waker>,
    ) -> Result<(), Miss> {
        // Bounded, because rival consumers can empty each queue again just before its turn.
        for _ in 0..=self.len() {
            let served = self.last_served.take();
            let lane = self.next_due(served, task).ok_or(Miss::Idle)?;
            // Set first, or a panic in a waker that the take wakes would lose the lane for good.
            self.last_served = Some(lane);
            if self.take_from(lane, out) {
                return Ok(());
            }
            self.last_served = None;
        }
        Err(Miss::Outrun)
    }

    /// Wake-ups arrive a little after their values, so only a look can tell that a queue is empty.
    pub(super) fn take_unannounced(&mut self, out: &mut Option<T>) {
        self.open.retain(|_, input| {
            out.is_some() || input.receiver.try_take(out) != Err(TryRecvError::Disconnected)
        });
    }

    /// Serves a lane only if the earlier ones were empty after it was seen to have a value. So a
    /// value never overtakes one that was sent before it to an earlier lane.
    pub(super) fn take_in_order(
        &mut self,
        out: &mut Option<T>,
        task: Option<&Waker>,
    ) -> Result<(), Miss> {
        self.forget_ended();
        // No lane is earlier than the first, so it needs no look.
        let mut stocked = self.open.keys().next().copied();
        // One try at the first lane, one look for another, and then each pass finds an earlier one.
        for _ in 0..self.len() + 2 {
            let Some(lane) = self.first_stocked(stocked) else {
                let news = self.next_due(None, task).ok_or(Miss::Idle)?;
                self.turns.put_back(news);
                break;
            };
            if stocked != Some(lane) {
                stocked = Some(lane);
            } else if self.take_from(lane, out) {
                let unwatched = self.last_served.replace(lane);
                if let Some(unwatched) = unwatched.filter(|&last| last != lane) {
                    self.turns.put_back(unwatched);
                }
                return Ok(());
            } else {
                stocked = None;
            }
        }
        Err(Miss::Outrun)
    }

    /// A search in order stops at a busy lane, and would never find those that end behind it.
    fn forget_ended(&mut self) {
        for _ in 0..=self.len() {
            let Some(lane) = self.next_due(None, None) else {
                return;
            };
            if self.open.get_mut(&lane).map(Input::look) == Some(Supply::Never) {
                self.open.remove(&lane);
            }
        }
    }

    /// The first lane that has a value, taking it on trust that `assumed` has. Forgets those before
    /// it that have ended.
    fn first_stocked(&mut self, assumed: Option<Lane>) -> Option<Lane> {
        let mut ended = Vec::new();
        let first = self.open.iter_mut().find_map(|(&lane, input)| {
            let supply = match assumed == Some(lane) {
                true => Supply::Now,
                false => input.look(),
            };
            ended.extend((supply == Supply::Never).then_some(lane));
            (supply == Supply::Now).then_some(lane)
        });
        for lane in ended {
            self.open.remove(&lane);
        }
        first
    }

    fn next_due(&self, served: Option<Lane>, task: Option<&Waker>) -> Option<Lane> {
        (self.turns).next(served, task, |lane| self.open.contains_key(lane))
    }

    /// If there is no value, the input is left watching its queue, or is forgotten.
    fn take_from(&mut self, lane: Lane, out: &mut Option<T>) -> bool {
        if let Some(input) = self.open.get_mut(&lane)
            && input.receiver.poll_take(out, &input.waker).is_ready()
            && out.is_none()
        {
            self.open.remove(&lane);
        }
        out.is_some()
    }
}
