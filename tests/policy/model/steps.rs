//! The calls. Each is made on the queue and on the model, and their answers are compared.

use std::task::Poll;
use std::time::Duration;

use futures::FutureExt;
use revocable::lazy_zip;
use revocable::queue::error::{TryRecvError, TrySendError};
use revocable::queue::{Fate, Ticket};
use revocable::zip::Match;
use tokio_test::task::spawn;

use super::reference::Waiter;
use super::{Trial, WaitingSend};
use crate::rig::{Job, job, ms};

impl Trial {
    pub(super) fn step(&mut self) {
        match self.rng.u8(..100) {
            0..20 => self.try_send(),
            20..30 => self.start_send(),
            30..36 => self.force_send(),
            36..39 => self.reserve(),
            39..43 => self.use_permit(),
            43..45 => self.cancel_send(),
            45..53 => self.poll_woken_sends(),
            53..60 => self.replace(),
            60..65 => self.revoke(),
            65..69 => self.receive(),
            69..74 => self.receive_exclusively(),
            74..78 => self.drop_guard(),
            78..81 => self.offer(),
            81..84 => self.end_offer(),
            84..86 => self.take_batch(),
            86 => self.discard_unmatched(),
            87..89 => self.sleep_for_a_value(),
            89 if self.rng.u8(..4) == 0 => {
                self.rx.close();
                self.model.is_closed = true;
            }
            _ => self.pass_time(),
        }
        self.model.settle();
    }

    fn refusal<T>(&self, value: T) -> TrySendError<T> {
        match self.model.is_closed {
            true => TrySendError::Closed(value),
            false => TrySendError::Full(value),
        }
    }

    fn try_send(&mut self) {
        let (job, at_front) = (self.new_job(), self.rng.u8(..5) == 0);
        let sent = match self.rng.bool() {
            _ if at_front => self.tx.try_send_first(job),
            true => self.tx.try_send(job),
            false => self.tx.try_send_tracked(job).map(|tracked| {
                self.tracked.push((job.id, tracked.clone()));
                Ticket::clone(&tracked)
            }),
        };
        if self.model.is_closed || !self.model.fits(job) {
            return assert_eq!(sent, Err(self.refusal(job)));
        }
        self.model.enter(job, at_front);
        self.tickets.push((job.id, sent.unwrap()));
    }

    fn start_send(&mut self) {
        let (job, at_front, tx) = (self.new_job(), self.rng.u8(..5) == 0, self.tx.clone());
        let send = async move {
            match at_front {
                true => tx.send_first(job).await.ok(),
                false => tx.send(job).await.ok(),
            }
        };
        let (task, has_room) = (spawn(send.boxed_local()), self.model.fits(job));
        self.model.waiters.push(Waiter { job, has_room });
        self.sends.push(WaitingSend {
            job,
            at_front,
            task,
        });
        self.poll_send(self.sends.len() - 1);
    }

    fn poll_send(&mut self, index: usize) {
        let WaitingSend { job, at_front, .. } = self.sends[index];
        let enters = self.model.waiters[index].has_room || self.model.can_supersede(job);
        let Poll::Ready(sent) = self.sends[index].task.poll() else {
            return assert!(!enters && !self.model.is_closed, "{job:?} waits");
        };
        self.sends.remove(index);
        self.model.waiters.remove(index);
        assert_eq!(sent.is_none(), self.model.is_closed);
        if let Some(ticket) = sent {
            assert!(enters, "{job:?} did not wait");
            self.model.enter(job, at_front);
            self.tickets.push((job.id, ticket));
        }
        self.model.settle();
    }

    fn poll_woken_sends(&mut self) {
        while let Some(index) = self.sends.iter().position(|send| send.task.is_woken()) {
            self.poll_send(index);
        }
        self.check_that_no_send_could_go_on();
    }

    fn cancel_send(&mut self) {
        if let Some(index) = self.rng.choice(0..self.sends.len()) {
            self.sends.remove(index);
            self.model.waiters.remove(index);
        }
    }

    fn force_send(&mut self) {
        let job = self.new_job();
        let sent = self.tx.force_send(job).map(|(ticket, evicted)| {
            self.tickets.push((job.id, ticket));
            evicted
        });
        let expected = (!self.model.is_closed).then(|| self.model.force(job));
        assert_eq!(sent, expected.flatten().ok_or(self.refusal(job)));
    }

    fn reserve(&mut self) {
        let permit = self.tx.clone().try_reserve_owned().ok();
        let fits = !self.model.is_closed && self.model.fits(job(u32::MAX));
        assert_eq!(permit.is_some(), fits);
        self.model.permits += usize::from(fits);
        self.permits.extend(permit);
    }

    fn use_permit(&mut self) {
        let Some(permit) = self.permits.pop() else {
            return;
        };
        self.model.permits -= 1;
        if self.rng.u8(..4) > 0 {
            let job = self.new_job();
            self.tickets.push((job.id, permit.send(job).0));
            self.model.enter(job, false);
        }
    }

    fn recent_ticket(&mut self) -> Option<(u32, Ticket<Job>)> {
        let recent = &self.tickets[self.tickets.len().saturating_sub(6)..];
        self.rng.choice(recent).cloned()
    }

    fn replace(&mut self) {
        if let Some((name, ticket)) = self.recent_ticket() {
            let job = self.new_job();
            let old = self.model.find(|value| value.name == name);
            let expected = old.map(|old| self.model.replace(old, job)).ok_or(job);
            assert_eq!(
                ticket.replace(job).map_err(|late| late.into_inner()),
                expected
            );
        }
    }

    fn revoke(&mut self) {
        let (mut doomed, key) = (self.model.in_order(), self.rng.u32(..6));
        let revoked = match (self.rng.u8(..3), self.recent_ticket(), &self.keys) {
            (0, Some((name, ticket)), _) => {
                doomed.retain(|value| value.name == name);
                Vec::from_iter(ticket.revoke())
            }
            (1, _, Some(keys)) => {
                doomed.retain(|value| value.job.key == key);
                Vec::from_iter(keys.revoke(&key))
            }
            _ => {
                doomed.retain(|value| value.job.id % 3 == 0);
                self.tx.revoke_if(|job| job.id % 3 == 0)
            }
        };
        let expected = (doomed.into_iter()).map(|value| self.model.end(value, Fate::Revoked));
        assert_eq!(revoked, Vec::from_iter(expected));
    }

    fn take_first(&mut self) -> Result<Job, TryRecvError> {
        match self.model.ready().first() {
            Some(&first) => Ok(self.model.end(first, Fate::Taken)),
            None if self.model.has_ended() => Err(TryRecvError::Disconnected),
            None => Err(TryRecvError::Empty),
        }
    }

    fn receive(&mut self) {
        assert_eq!(self.rx.try_recv(), self.take_first());
    }

    fn receive_exclusively(&mut self) {
        let taken = self.rx.recv_exclusive().now_or_never().flatten();
        assert_eq!(taken.as_ref().map(|taken| taken.0), self.take_first().ok());
        if let Some((job, guard)) = taken {
            self.model.guarded.push(job.key);
            self.guards.push((job.key, guard));
        }
    }

    fn drop_guard(&mut self) {
        if let Some(index) = self.rng.choice(0..self.guards.len()) {
            let (key, _) = self.guards.swap_remove(index);
            self.model.guarded.retain(|&other| other != key);
        }
    }

    fn offer(&mut self) {
        let (offer, first) = (
            self.rx.try_ready().ok(),
            self.model.ready().first().copied(),
        );
        assert_eq!(offer.is_some(), first.is_some());
        if let Some((offer, first)) = offer.zip(first) {
            let number = self.new_job().id;
            self.model.set_offer(first.name, Some(number));
            self.offers.push((number, offer));
        }
    }

    fn end_offer(&mut self) {
        let Some(index) = self.rng.choice(0..self.offers.len()) else {
            return;
        };
        let (number, offer) = self.offers.swap_remove(index);
        let value = self.model.find(|value| value.offer == Some(number));
        if self.rng.bool() {
            let expected = value.map(|value| self.model.end(value, Fate::Taken));
            assert_eq!(offer.get().ok(), expected);
        } else if let Some(value) = value {
            self.model.set_offer(value.name, None);
        }
    }

    fn take_batch(&mut self) {
        let (limit, mut batch) = (self.rng.usize(1..6), Vec::new());
        (self.rx.recv_batch(&mut batch, limit, Duration::ZERO)).now_or_never();
        let (mut expected, mut weight) = (Vec::new(), 0);
        for value in self.model.ready() {
            weight = self.model.weight_of(value.job).saturating_add(weight);
            if weight <= limit || expected.is_empty() {
                expected.push(self.model.end(value, Fate::Taken));
            }
        }
        assert_eq!(batch, expected);
    }

    /// A zip of the queue with itself discards the second of its row, and then takes a row.
    fn discard_unmatched(&mut self) {
        if self.model.capacity == 1 {
            return self.receive();
        }
        let mut verdicts = [Match::Discard(1), Match::Take].into_iter();
        let zip = lazy_zip([self.rx.clone(), self.rx.clone()]);
        let row = zip.matching(|_| verdicts.next().unwrap()).try_recv().ok();
        if let [_, second, ..] = self.model.ready()[..] {
            self.model.discard(second, Fate::Unmatched);
        }
        let ready = self.model.ready();
        let take = |row: &[_; 2]| row.map(|value| self.model.end(value, Fate::Taken));
        assert_eq!(row, ready.first_chunk().map(take));
    }

    fn sleep_for_a_value(&mut self) {
        let rx = self.rx.clone();
        let mut sleeper = (self.sleeper.take())
            .unwrap_or_else(|| spawn(async move { rx.recv().await }.boxed_local()));
        match self.take_first() {
            Err(TryRecvError::Empty) => {
                assert!(sleeper.poll().is_pending());
                self.sleeper = Some(sleeper);
            }
            taken => assert_eq!(sleeper.poll(), Poll::Ready(taken.ok())),
        }
    }

    fn pass_time(&mut self) {
        let millis = self.rng.u64(1..5);
        self.model.now += ms(millis);
        if self.rng.bool() {
            return self.clock.pass(millis);
        }
        // The timer is late, so the next call must meet the deadlines itself.
        self.clock.jump(millis);
        self.model.settle();
        match self.rng.u8(..4) {
            0 => self.receive(),
            1 => self.try_send(),
            2 => self.take_batch(),
            _ => self.discard_unmatched(),
        }
    }
}
