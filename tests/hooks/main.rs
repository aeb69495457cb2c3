//! Sync and async hooks, through their public API.

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use futures::FutureExt;
use revocable::emitter::Subscription;
use revocable::hooks::{AsyncHooks, Hooks};

mod awaited;

/// The arguments. Each before hook leaves its mark on them.
type Trail = String;
type Outcome<T> = Result<T, &'static str>;

const _: fn() = || {
    fn handle<T: Debug + Send + Sync + Clone + Default>() {}
    struct Bare(#[expect(dead_code)] std::cell::Cell<u8>);
    handle::<Hooks<Bare, Bare, Bare>>();
    handle::<AsyncHooks<Bare, Bare, Bare>>();
};

/// The same tests for each kind of hook. `$run` makes the result of `run` plain.
macro_rules! behaves_as_hooks {
    ($module:ident, $hooks:ident, $before:expr, $after:expr, $run:expr) => {
        mod $module {
            use super::*;

            type Set = $hooks<Trail, String, &'static str>;

            fn before(
                set: &Set,
                hook: impl Fn(&mut Trail) -> Outcome<Option<String>> + Send + Sync + 'static,
            ) -> Subscription {
                $before(set, hook)
            }

            fn after(
                set: &Set,
                hook: impl Fn(&Trail, &mut String) -> Outcome<()> + Send + Sync + 'static,
            ) -> Subscription {
                $after(set, hook)
            }

            fn run_with(
                set: &Set,
                body: fn(&Trail) -> Outcome<String>,
            ) -> (Trail, Outcome<String>) {
                let mut trail = Trail::new();
                let outcome = $run(set, &mut trail, body);
                (trail, outcome)
            }

            fn run(set: &Set) -> Outcome<String> {
                run_with(set, |trail| Ok(format!("body({trail})"))).1
            }

            fn mark_before(set: &Set, mark: char) -> Subscription {
                before(set, move |trail| {
                    trail.push(mark);
                    Ok(None)
                })
            }

            fn mark_after(set: &Set, mark: char) -> Subscription {
                after(set, move |_, result| {
                    result.push(mark);
                    Ok(())
                })
            }

            #[test]
            fn hooks_run_round_the_body_in_order_of_registration() {
                let set = Set::new();
                assert_eq!(run(&set).unwrap(), "body()");
                let _held = [
                    mark_after(&set, 'x'),
                    mark_before(&set, 'a'),
                    mark_after(&set.clone(), 'y'),
                    mark_before(&set.clone(), 'b'),
                ];
                assert_eq!(run(&set).unwrap(), "body(ab)xy");
            }

            #[test]
            fn a_supplied_result_skips_to_the_after_hooks() {
                let set = Set::new();
                let _held = [
                    mark_before(&set, 'a'),
                    before(&set, |_| Ok(Some("cached".into()))),
                    mark_before(&set, 'b'),
                    mark_after(&set, 'x'),
                ];
                let (trail, outcome) = run_with(&set, |_| panic!("the body ran"));
                assert_eq!((&*trail, &*outcome.unwrap()), ("a", "cachedx"));
            }

            #[test]
            fn an_after_hook_sees_the_changed_arguments_and_may_replace_the_result() {
                let set = Set::new();
                let _before = mark_before(&set, 'a');
                let _after = after(&set, |trail, result| {
                    *result = format!("instead({trail})");
                    Ok(())
                });
                assert_eq!(run(&set).unwrap(), "instead(a)");
            }

            #[test]
            fn nothing_runs_after_an_error_at_any_stage() {
                let set = Set::new();
                let _first = mark_before(&set, 'a');
                let vetoes = before(&set, |_| Err("before"));
                let _second = mark_before(&set, 'b');
                let _fails = after(&set, |_, _| Err("after"));
                let _unreached = after(&set, |_, _| panic!("an after hook ran"));

                let vetoed = run_with(&set, |_| panic!("the body ran"));
                assert_eq!(vetoed, ("a".into(), Err("before")));
                drop(vetoes);
                assert_eq!(run_with(&set, |_| Err("body")), ("ab".into(), Err("body")));
                assert_eq!(run(&set), Err("after"));
            }

            #[test]
            fn dropping_unsubscribes_and_detaching_does_not() {
                let set = Set::new();
                drop([mark_before(&set, 'a'), mark_after(&set, 'x')]);
                mark_before(&set, 'b').detach();
                assert_eq!(run(&set).unwrap(), "body(b)");
                assert!(format!("{set:?}").ends_with("Hooks { before: 1, after: 0 }"));
            }

            #[test]
            fn a_run_skips_hooks_removed_meanwhile_and_ignores_those_added() {
                let (set, held) = (Set::new(), Arc::new(Mutex::new(Vec::new())));
                let (inner, to_remove) = (set.clone(), Arc::clone(&held));
                let changer = before(&set, move |_| {
                    to_remove.lock().unwrap().clear();
                    mark_before(&inner, 'n').detach();
                    mark_after(&inner, 'z').detach();
                    Ok(None)
                });
                let _neighbour = mark_before(&set, 'a');
                *held.lock().unwrap() =
                    vec![changer, mark_before(&set, 'b'), mark_after(&set, 'x')];
                assert_eq!(run(&set).unwrap(), "body(a)");
                assert_eq!(run(&set).unwrap(), "body(an)z");
            }

            #[test]
            fn a_hook_may_start_another_run() {
                let set = Set::new();
                let (inner, first_time) = (set.clone(), Mutex::new(Some(())));
                let _nests = before(&set, move |trail| {
                    if first_time.lock().unwrap().take().is_some() {
                        *trail = run(&inner)?;
                    }
                    Ok(None)
                });
                assert_eq!(run(&set).unwrap(), "body(body())");
            }

            #[test]
            fn a_panic_reaches_the_caller_and_leaves_the_hooks_usable() {
                let set = Set::new();
                let (_sound, broken) = (mark_before(&set, 'a'), before(&set, |_| panic!("broken")));
                let panic = catch_unwind(AssertUnwindSafe(|| run(&set))).unwrap_err();
                assert_eq!(panic.downcast_ref(), Some(&"broken"));
                drop(broken);
                assert_eq!(run(&set).unwrap(), "body(a)");
            }
        }
    };
}

type Body = fn(&Trail) -> Outcome<String>;
type AsyncSet = AsyncHooks<Trail, String, &'static str>;

fn run_at_once(set: &AsyncSet, trail: &mut Trail, body: Body) -> Outcome<String> {
    let run = set.run(trail, async |trail| body(trail));
    run.now_or_never().expect("nothing waits")
}

fn before_async(
    set: &AsyncSet,
    hook: impl Fn(&mut Trail) -> Outcome<Option<String>> + Send + Sync + 'static,
) -> Subscription {
    let hook = Arc::new(hook);
    set.before(move |trail| {
        let hook = Arc::clone(&hook);
        Box::pin(async move { hook(trail) })
    })
}

fn after_async(
    set: &AsyncSet,
    hook: impl Fn(&Trail, &mut String) -> Outcome<()> + Send + Sync + 'static,
) -> Subscription {
    let hook = Arc::new(hook);
    set.after(move |trail, result| {
        let hook = Arc::clone(&hook);
        Box::pin(async move { hook(trail, result) })
    })
}

behaves_as_hooks!(sync, Hooks, Set::before, Set::after, Set::run);
behaves_as_hooks!(
    asynchronous,
    AsyncHooks,
    before_async,
    after_async,
    run_at_once
);
behaves_as_hooks!(
    sync_in_async,
    AsyncHooks,
    Set::before_sync,
    Set::after_sync,
    run_at_once
);

#[test]
fn a_sync_run_takes_unsized_arguments_and_allocates_nothing() {
    let hooks = Hooks::<[u32], u32>::new();
    let _sort = hooks.before(|numbers| {
        numbers.sort_unstable();
        Ok(None)
    });
    let run = || assert_eq!(hooks.run(&mut [3, 1, 2], |numbers| Ok(numbers[0])), Ok(1));
    assert_eq!(allocation_counter::measure(run).count_total, 0);
}
