//! The user's functions. None of them ever runs under a lock.

use std::any::Any;
use std::hash::{BuildHasher, Hash, RandomState};
use std::panic::AssertUnwindSafe;
use std::time::Duration;

use super::key::Key;
use super::terms::{NEVER, Terms, nanos};
use crate::queue::fate::Fate;

/// A closure beside a pointer that knows its type. A `dyn Fn(&T)` would make the compiler forbid
/// a ticket to outlive what its value borrows.
struct Function<Call> {
    closure: AssertUnwindSafe<Box<dyn Any + Send + Sync>>,
    call: Call,
}

impl<Call> Function<Call> {
    fn new(closure: impl Any + Send + Sync, call: Call) -> Self {
        let closure = AssertUnwindSafe(Box::new(closure) as Box<_>);
        Self { closure, call }
    }
}

fn typed<F: Any>(closure: &dyn Any) -> &F {
    closure.downcast_ref().expect("the two were made together")
}

type Question<T, Answer> = Option<Function<fn(&dyn Any, &T) -> Answer>>;
type Callback<T> = Option<Function<fn(&dyn Any, T, Fate)>>;

fn question<T, F, R, Answer>(ask: F) -> Question<T, Answer>
where
    F: Fn(&T) -> R + Send + Sync + 'static,
    R: Into<Answer>,
{
    Some(Function::new(ask, |ask, value| {
        typed::<F>(ask)(value).into()
    }))
}

#[inline]
fn ask<T, Answer>(question: &Question<T, Answer>, value: &T) -> Option<Answer> {
    let Function { closure, call } = question.as_ref()?;
    Some(call(&*closure.0, value))
}

pub(crate) struct Rules<T> {
    pub(crate) capacity: usize,
    weigh: Question<T, usize>,
    priority: Question<T, i64>,
    delay: Question<T, Duration>,
    time_to_live: Question<T, Duration>,
    key: Question<T, Key>,
    on_discard: Callback<T>,
}

impl<T> Rules<T> {
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            capacity,
            weigh: None,
            priority: None,
            delay: None,
            time_to_live: None,
            key: None,
            on_discard: None,
        }
    }

    pub(crate) fn set_weigh(&mut self, weigh: impl Fn(&T) -> usize + Send + Sync + 'static) {
        self.weigh = question(weigh);
    }

    pub(crate) fn set_priority<P: Into<i64>>(
        &mut self,
        priority: impl Fn(&T) -> P + Send + Sync + 'static,
    ) {
        self.priority = question(priority);
    }

    #[cfg(feature = "tokio")]
    pub(crate) fn set_delay(&mut self, delay: impl Fn(&T) -> Duration + Send + Sync + 'static) {
        self.delay = question(delay);
    }

    #[cfg(feature = "tokio")]
    pub(crate) fn set_time_to_live(
        &mut self,
        time_to_live: impl Fn(&T) -> Duration + Send + Sync + 'static,
    ) {
        self.time_to_live = question(time_to_live);
    }

    pub(crate) fn set_key<K, F>(&mut self, key: F, hasher: RandomState)
    where
        K: Hash + Eq + Send + Sync + 'static,
        F: Fn(&T) -> K + Send + Sync + 'static,
    {
        self.key = Some(Function::new((key, hasher), |both, value| {
            let (key, hasher) = typed::<(F, RandomState)>(both);
            let key = key(value);
            Key::new(hasher.hash_one(&key), key)
        }));
    }

    pub(crate) fn set_on_discard<F: Fn(T, Fate) + Send + Sync + 'static>(&mut self, on_discard: F) {
        self.on_discard = Some(Function::new(on_discard, |on_discard, value, fate| {
            typed::<F>(on_discard)(value, fate);
        }));
    }

    /// Whether a plain queue would do.
    pub(crate) fn is_plain(&self) -> bool {
        self.weigh.is_none()
            && self.key.is_none()
            && !(self.has_priorities() || self.has_deadlines() || self.has_on_discard())
    }

    pub(crate) fn has_priorities(&self) -> bool {
        self.priority.is_some()
    }

    pub(crate) fn has_keys(&self) -> bool {
        self.key.is_some()
    }

    pub(crate) fn has_deadlines(&self) -> bool {
        self.delay.is_some() || self.time_to_live.is_some()
    }

    pub(crate) fn has_on_discard(&self) -> bool {
        self.on_discard.is_some()
    }

    /// Asks each function once.
    #[inline]
    pub(crate) fn terms(rules: Option<&Self>, value: &T) -> Terms {
        let Some(rules) = rules else {
            return Terms::PLAIN;
        };
        Terms {
            weight: ask(&rules.weigh, value).map_or(1, |weight| weight.clamp(1, rules.capacity)),
            priority: ask(&rules.priority, value).unwrap_or(0),
            delay: ask(&rules.delay, value).map_or(0, nanos),
            time_to_live: ask(&rules.time_to_live, value).map_or(NEVER, nanos),
            key: ask(&rules.key, value),
        }
    }

    pub(crate) fn discard(&self, value: T, fate: Fate) {
        if let Some(Function { closure, call }) = &self.on_discard {
            call(&*closure.0, value, fate);
        }
    }
}
