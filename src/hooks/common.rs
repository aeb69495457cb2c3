//! The part of the API that sync and async hooks have in common.

/// Implements it for `$hooks<A, O, E>`, which has the registries `before` and `after`.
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

pub(super) use common_api;
