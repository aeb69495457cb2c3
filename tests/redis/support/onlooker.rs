//! Events and presence, which have to follow a namespace wherever it goes.

use std::pin::pin;
use std::task::Poll;

use futures::poll;
use revocable::emitter::Subscription;
use revocable::event_state;
use revocable::redis::{Emitter, Missed, Namespace, Presence};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use super::{STEADY, connect_with, patient, promptly, soon, until};

/// One connection that only emits and holds a name, and one that only listens.
pub struct Onlooker {
    speaker: Emitter<u32>,
    listener: Emitter<u32>,
    far: Namespace,
    held: Presence,
    gaps: UnboundedReceiver<Missed>,
    _subscription: Subscription,
}

impl Onlooker {
    pub async fn start(url: &str) -> Self {
        let near = connect_with(url, patient().lease(STEADY)).await;
        let far = connect_with(url, patient()).await;
        let (listener, (tell, gaps)) = (far.emitter("bus").await.unwrap(), unbounded_channel());
        Self {
            speaker: near.emitter("bus").await.unwrap(),
            held: near.hold("api").await.unwrap(),
            _subscription: listener.on_missed(move |gap| drop(tell.send(gap.clone()))),
            listener,
            far,
            gaps,
        }
    }

    /// Checks that the move was reported, and that all works on `primary`.
    pub async fn followed_to(mut self, primary: &super::Server) {
        let gap = soon(self.gaps.recv()).await;
        assert!(matches!(gap, Some(Missed::Disconnected(_))), "{gap:?}");
        until(async || primary.channels().concat().contains("events:bus")).await;
        while soon(self.gaps.recv()).await != Some(Missed::Reconnected) {}
        // The speaker may not have heard of the move yet.
        let mut heard = pin!(self.listener.listen().next());
        until(async || {
            let _ = self.speaker.emit("tick", &1).await;
            poll!(&mut heard) == Poll::Ready(Some(("tick".into(), 1)))
        })
        .await;

        let key = "revocable:v1:{test}:presence:api";
        primary.run(&format!("DEL {key}"));
        until(async || primary.command(&["EXISTS", key])).await;
        let state = event_state([self.far.condition("api")]);
        let active = soon(state.all_active()).await.unwrap();
        self.held.release().await.unwrap();
        promptly(active.lost()).await;
    }
}
