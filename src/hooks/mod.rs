//! Code that runs before and after an operation.
//!
//! [`Hooks`] and [`AsyncHooks`] go round an operation that takes arguments `A` and gives a
//! `Result<O, E>`:
//!
//! | Stage | Gets | `Ok` | `Err` |
//! |---|---|---|---|
//! | Before hooks | `&mut A` | `None` goes on. `Some(result)` skips to the after hooks. | Ends the run |
//! | The body | `&A` | The result | Ends the run |
//! | After hooks | `&A`, `&mut O` | Goes on | Ends the run |
//!
//! A run fixes its hooks as it starts, calls them in order of registration, and skips one that is
//! removed before its turn. No lock is held meanwhile, so a hook may add or remove hooks, or start
//! another run. A panic reaches the caller and leaves the hooks usable.

/// What both kinds of hooks have in common. `$hooks` has the registries `before` and `after`.
macro_rules! common_api {
    ($hooks:ident) => {
        impl<A: ?Sized, O, E> $hooks<A, O, E> {
            /// A set without hooks, which only runs the body.
            pub fn new() -> Self {
                Self {
                    before: Registry::new(),
                    after: Registry::new(),
                }
            }
        }

        impl<A: ?Sized, O, E> Default for $hooks<A, O, E> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<A: ?Sized, O, E> Clone for $hooks<A, O, E> {
            fn clone(&self) -> Self {
                Self {
                    before: Arc::clone(&self.before),
                    after: Arc::clone(&self.after),
                }
            }
        }

        impl<A: ?Sized, O, E> std::fmt::Debug for $hooks<A, O, E> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($hooks))
                    .field("before", &self.before.len())
                    .field("after", &self.after.len())
                    .finish()
            }
        }
    };
}

mod async_hooks;
mod sync_hooks;

pub use async_hooks::AsyncHooks;
pub use sync_hooks::Hooks;
