//! What the `tracing` feature logs. A binary of its own, since `tracing` decides once per process
//! whether a line is wanted, and a test without the subscriber could get there first.

#![cfg(feature = "tracing")]

use std::fmt::Debug;
use std::sync::mpsc::{Sender, channel};

use revocable::{AsyncEmitter, Emitter};
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

struct Lines(Sender<String>);

impl Subscriber for Lines {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target() == "revocable::emitter"
    }

    fn event(&self, event: &Event<'_>) {
        let mut line = event.metadata().level().to_string();
        event.record(&mut |field: &Field, value: &dyn Debug| match field.name() {
            "message" => line += &format!(" {value:?}"),
            name => line += &format!(" {name}={value:?}"),
        });
        self.0.send(line).unwrap();
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        unreachable!("the emitter opens no spans")
    }
    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}

#[test]
fn changes_emits_and_leaks_are_logged_without_payloads() {
    let (lines, logged) = channel();
    tracing::subscriber::with_default(Lines(lines), || {
        let bus = Emitter::<str, str>::new();
        bus.set_listener_limit(Some(1));
        bus.on("a", |_| {}).detach();
        let second = bus.on("a", |_| {});
        bus.emit("two\nlines", "secret");
        drop(second);
        bus.listen().on(|_, _| {}).detach();
        drop(AsyncEmitter::<u8, str>::new().emit_serial(&1, "secret"));
    });
    let expected = [
        r#"DEBUG listener added key="a" count=1"#,
        r#"DEBUG listener added key="a" count=2"#,
        r#"WARN more listeners than the limit; are subscriptions leaking? key="a" count=2"#,
        r#"DEBUG emit key="two\nlines""#,
        r#"DEBUG listener removed key="a" count=1"#,
        r#"DEBUG listener added count=1"#,
        r#"DEBUG emit key="u8""#,
    ];
    assert_eq!(Vec::from_iter(logged.try_iter()), expected);
}
