//! All that can be asked of the queue, compared with the model after every call.

use std::mem;

use revocable::queue::Fate;

use super::Trial;
use crate::rig::FATES;

impl Trial {
    pub(super) fn check(&mut self) {
        // These two come before any question, which would do a forgetful timer's work for it.
        self.check_discards();
        self.check_wake_ups();

        let (model, values) = (&self.model, self.model.in_order());
        let jobs = self.rx.peek_all(|jobs| Vec::from_iter(jobs.copied()));
        assert_eq!(jobs, Vec::from_iter(values.iter().map(|value| value.job)));
        assert_eq!(self.tx.len(), values.len());
        assert_eq!(self.tx.capacity(), model.room());

        let stats = self.tx.stats();
        assert_eq!(stats.sent(), self.tickets.len() as u64);
        assert_eq!(stats.pending(), values.len() as u64);
        assert_eq!(stats.delayed(), model.delayed() as u64);
        assert_eq!(
            stats.weight(),
            model.weight().try_into().unwrap_or(u64::MAX)
        );
        let fate = FATES[self.rng.usize(..FATES.len())];
        let ended = model.fates.iter().filter(|ended| ended.1 == fate);
        assert_eq!(stats.ended(fate), ended.count() as u64);

        for (name, ticket) in self.tickets.iter().rev().take(3) {
            let position = values.iter().position(|value| value.name == *name);
            assert_eq!(ticket.position().ok(), position);
        }
        for (name, tracked) in self.tracked.iter().rev().take(3) {
            let ended = model.fates.iter().rfind(|ended| ended.0 == *name);
            assert_eq!(tracked.fate(), ended.map(|ended| ended.1));
        }
        for (number, offer) in &self.offers {
            let value = model.find(|value| value.offer == Some(*number));
            assert_eq!(offer.peek().ok(), value.map(|value| value.job));
        }
        if let Some(keys) = &self.keys {
            let key = self.rng.u32(..6);
            let value = model.find(|value| value.job.key == key);
            let found = keys.get(&key).map(|ticket| ticket.peek().unwrap());
            assert_eq!(found, value.map(|value| value.job));
        }
    }

    fn check_discards(&mut self) {
        let (mut found, mut expected) = (self.bin.take(), mem::take(&mut self.model.discards));
        found.sort_by_key(|discard| discard.0);
        expected.sort_by_key(|discard| discard.0);
        expected.retain(|_| self.parts.on_discard);
        assert_eq!(found, expected);
    }

    fn check_wake_ups(&self) {
        for (send, waiter) in self.sends.iter().zip(&self.model.waiters) {
            let is_over = waiter.has_room || self.model.is_closed;
            // With keys, a sender is also woken to see whether it can supersede.
            if is_over || !self.parts.keys {
                assert_eq!(send.task.is_woken(), is_over, "{:?}", send.job);
            }
        }
        if let Some(sleeper) = &self.sleeper {
            let is_served = !self.model.ready().is_empty() || self.model.has_ended();
            assert!(sleeper.is_woken() || !is_served);
        }
    }

    /// For when no waiting send has a wake-up to answer.
    pub(super) fn check_that_no_send_could_go_on(&self) {
        let model = &self.model;
        for job in self.sends.iter().map(|send| send.job) {
            let is_no_heavier = (model.rival(job))
                .is_some_and(|old| model.weight_of(job) <= model.weight_of(old.job));
            let is_next = model.first_waiter() == Some(job) && model.can_supersede(job);
            assert!(!is_no_heavier && !is_next, "{job:?} sleeps");
        }
    }

    /// Drops every consumer, and checks each fate a last time.
    pub(super) fn abandon(mut self) {
        (self.offers, self.sleeper) = (Vec::new(), None);
        self.rx = revocable::queue::unbounded().1;
        for value in self.model.in_order() {
            self.model.discard(value, Fate::Abandoned);
        }
        self.model.is_closed = true;
        self.check_discards();
        self.check_wake_ups();
        for (name, tracked) in &self.tracked {
            assert!(self.model.fates.contains(&(*name, tracked.fate().unwrap())));
        }
        assert_eq!(self.clock.tasks(), 0);
    }
}
