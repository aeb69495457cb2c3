//! What only async hooks do: wait, be cancelled and be spawned.

use std::sync::Arc;

use revocable::hooks::AsyncHooks;
use tokio::sync::Semaphore;
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready_eq};

type Hooks = AsyncHooks<u32, u32>;

/// Adds 1 to the argument once the gate gives it a permit, and then doubles it without waiting.
fn gated() -> (Hooks, Arc<Semaphore>) {
    let (hooks, gate) = (Hooks::new(), Arc::new(Semaphore::new(0)));
    let inner = Arc::clone(&gate);
    let waits = hooks.before(move |number| {
        let gate = Arc::clone(&inner);
        Box::pin(async move {
            gate.acquire().await.unwrap().forget();
            *number += 1;
            Ok(None)
        })
    });
    let doubles = hooks.before_sync(|number| {
        *number *= 2;
        Ok(None)
    });
    waits.detach();
    doubles.detach();
    (hooks, gate)
}

#[test]
fn a_hook_that_waits_holds_up_the_rest_of_which_one_may_be_removed_meanwhile() {
    let ((hooks, gate), mut number) = (gated(), 4);
    let removed = hooks.before_sync(|_| Ok(Some(0)));
    let mut run = spawn(hooks.run(&mut number, async |number| Ok(*number)));
    assert_pending!(run.poll());
    drop(removed);
    gate.add_permits(1);
    assert!(run.is_woken());
    assert_ready_eq!(run.poll(), Ok(10));
}

#[test]
fn a_cancelled_run_goes_no_further() {
    let ((hooks, gate), mut number) = (gated(), 4);
    assert_pending!(spawn(hooks.run(&mut number, async |_| panic!("the body ran"))).poll());
    gate.add_permits(1);
    assert_eq!((number, gate.available_permits()), (4, 1));
    assert_ready_eq!(
        spawn(hooks.run(&mut number, async |n| Ok(*n))).poll(),
        Ok(10)
    );
}

#[tokio::test]
async fn a_run_whose_body_borrows_can_be_spawned() {
    let (hooks, gate) = gated();
    gate.add_permits(1);
    let task = tokio::spawn(async move {
        let table = Vec::from_iter(100..200);
        let look_up = async |index: &u32| {
            tokio::task::yield_now().await;
            Ok(table[*index as usize])
        };
        hooks.run(&mut 4, look_up).await
    });
    assert_eq!(task.await.unwrap(), Ok(110));
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn always_ready_runs_yield_but_never_between_the_body_and_its_sync_after_hooks() {
    use futures::FutureExt;

    let hooks = Hooks::new();
    let _after = [(); 2].map(|()| hooks.after_sync(|_, _| Ok(())));
    let (mut bodies, mut results) = (0, 0);
    for _ in 0..5_000 {
        let body = async |_: &u32| {
            bodies += 1;
            Ok(0)
        };
        results += hooks.run(&mut 0, body).now_or_never().iter().count();
    }
    assert!((1..5_000).contains(&results), "{results} runs finished");
    assert_eq!(bodies, results);
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn a_long_run_of_ready_before_hooks_yields() {
    let hooks = AsyncHooks::<(), (), ()>::new();
    (0..10_000).for_each(|_| hooks.before_sync(|()| Ok(None)).detach());
    let mut arguments = ();
    let mut run = std::pin::pin!(hooks.run(&mut arguments, async |()| Ok(())));
    assert!(futures::poll!(&mut run).is_pending());
    assert_eq!(run.await, Ok(()));
}

#[tokio::test]
async fn a_run_can_be_spawned_whatever_its_arguments_and_body() {
    async fn count(words: &[&'static str]) -> Result<usize, ()> {
        Ok(words.len())
    }
    let hooks = AsyncHooks::<[&'static str], usize, ()>::new();
    let runs = tokio::spawn(async move {
        let words = &mut ["one", "two"];
        [
            hooks.run(words, count).await,
            hooks.run(words, |words| count(&words[1..])).await,
            hooks.run(words, async |words| Ok(words[0].len())).await,
        ]
    });
    assert_eq!(runs.await.unwrap(), [Ok(2), Ok(1), Ok(3)]);
}
