//! What the `tracing` feature writes. Payloads are never logged.

use std::any::{Any, type_name};

use super::key::Key;
use super::notice::{Change, Notice};

const TARGET: &str = "revocable::emitter";

#[inline]
pub(super) fn emit<K: Key + ?Sized>(key: &K) {
    tracing::debug!(target: TARGET, key = ?describe(key), "emit");
}

pub(super) fn notice<K: Key + ?Sized>(notice: &Notice<'_, K>) {
    let key = || notice.key.map(describe).map(tracing::field::debug);
    let count = notice.count;
    match notice.change {
        Change::Added => tracing::debug!(target: TARGET, key = key(), count, "listener added"),
        Change::Removed => tracing::debug!(target: TARGET, key = key(), count, "listener removed"),
        Change::PastLimit => tracing::warn!(
            target: TARGET,
            key = key(),
            count,
            "more listeners than the limit; are subscriptions leaking?"
        ),
    }
}

/// Keys need not be `Debug`, so only text is shown as it is, and any other key as its type.
fn describe<K: Key + ?Sized>(key: &K) -> String {
    let key: &dyn Any = &key.to_owned();
    let text = key.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| key.downcast_ref::<&str>().copied());
    text.unwrap_or(type_name::<K>()).to_owned()
}
