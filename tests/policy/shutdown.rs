//! A runtime that is ending drops what is spawned on it at once, from inside `spawn`.

use revocable::queue::Fate;

use crate::clock::timed;
use crate::rig::{UNBOUNDED, job};
use crate::support::OnDrop;

#[test]
fn a_destructor_may_spawn_a_task_that_holds_the_queue() {
    let (clock, q) = timed(UNBOUNDED);
    let guard = q.send(job(1).lives(10)).revoke_on_drop();
    let clean_up = OnDrop::new(|| drop(tokio::spawn(async move { drop(guard) })));
    let entered = clock.enter();
    tokio::spawn(async move {
        let _clean_up = clean_up;
        std::future::pending::<()>().await;
    });
    drop(entered);
    drop(clock);
    assert_eq!(q.tx.stats().ended(Fate::Revoked), 1);
}
