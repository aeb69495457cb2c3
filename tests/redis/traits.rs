//! What the public types implement, and that their futures can be spawned.

use std::error::Error as StdError;
use std::fmt::Debug;

use revocable::redis::*;
use serde::{Deserialize, Serialize};

use crate::support::{Server, connect};

/// Neither `Debug`, `Clone` nor `Sync`.
#[derive(Serialize, Deserialize)]
struct Bare(std::cell::Cell<u8>);

/// Not `Debug`.
struct Opaque;

const _: () = {
    const fn handle<T: Debug + Send + Sync + Unpin + 'static>() {}
    const fn cloned<T: Clone + Debug + Send + Sync + Unpin + 'static>() {}
    const fn error<T: StdError + Send + Sync + 'static>() {}

    cloned::<(Namespace, Options, Id, ErrorKind, Missed)>();
    cloned::<(Queue<Bare>, Ticket<Bare>, Emitter<Bare>)>();
    handle::<(
        Presence,
        Delivery<Opaque>,
        LazyZip<(Queue<Bare>, Queue<u8>)>,
    )>();
    error::<Error>();
    error::<DecodeError>();
    error::<RecvError>();
    error::<RevokeError>();
    error::<SendError<Opaque>>();
    error::<AckError<Opaque>>();
};

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn every_future_is_send_for_a_value_that_is_only_send() {
    let server = Server::start();
    let namespace = connect(&server).await;
    let task = tokio::spawn(async move {
        let value = |number: u8| Bare(number.into());
        namespace.hold("api").await?.release().await?;
        let bus = namespace.emitter::<Bare>("bus").await?;
        let emitting = bus.emit("tick", &value(0));
        emitting.await?;

        let jobs = namespace.queue::<Bare>("jobs");
        let ticket = jobs.send(value(1)).await?;
        assert!(jobs.is_pending(&ticket).await? && jobs.revoke(&ticket).await.is_ok());
        jobs.try_send_first(value(2)).await?;
        jobs.recv().await.unwrap().release().await?;
        let (job,) = lazy_zip((jobs,)).try_recv().await.unwrap().unwrap();
        Ok::<_, Error>(job.ack().await?.0.get())
    });
    assert_eq!(task.await.unwrap(), Ok(2));
}
