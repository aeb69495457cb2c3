//! Hooks round an async operation.

use std::convert::Infallible;
use std::sync::Arc;

use futures_core::future::BoxFuture;

use super::common::common_api;
use crate::emitter::Subscription;
use crate::emitter::registry::Registry;
use crate::emitter::reply::{Reply, pace};

type Before<A, O, E> = Box<dyn Fn(&mut A) -> Reply<'_, Result<Option<O>, E>> + Send + Sync>;
type After<A, O, E> =
    Box<dyn for<'a> Fn(&'a A, &'a mut O) -> Reply<'a, Result<(), E>> + Send + Sync>;

/// [`Hooks`](super::Hooks) round an async operation. Async and sync hooks run in one order.
///
/// An async hook's future borrows the arguments, so it has to be boxed:
/// `|arguments| Box::pin(async move { .. })`.
///
/// # Examples
///
/// ```
/// # futures::executor::block_on(async {
/// let greet = revocable::hooks::AsyncHooks::<String, String>::new();
/// let _default = greet.before(|name| {
///     Box::pin(async move {
///         if name.is_empty() {
///             name.push_str("stranger");
///         }
///         Ok(None)
///     })
/// });
/// let _cheer = greet.after_sync(|_name, greeting| {
///     greeting.push('!');
///     Ok(())
/// });
///
/// let mut name = String::new();
/// let Ok(greeting) = greet.run(&mut name, async |name| Ok(format!("Hello, {name}"))).await;
/// assert_eq!(greeting, "Hello, stranger!");
/// # });
/// ```
pub struct AsyncHooks<A: ?Sized, O, E = Infallible> {
    before: Arc<Registry<(), Before<A, O, E>>>,
    after: Arc<Registry<(), After<A, O, E>>>,
}

impl<A: ?Sized + 'static, O: 'static, E: 'static> AsyncHooks<A, O, E> {
    /// Adds a hook that may change the arguments, supply the result with `Ok(Some(_))`, or fail.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let price = revocable::hooks::AsyncHooks::<u32, u32, &str>::new();
    /// let _free = price.before(|kilos| Box::pin(async move { Ok((*kilos < 2).then_some(0)) }));
    /// assert_eq!(price.run(&mut 1, async |kilos| Ok(5 + kilos)).await, Ok(0));
    /// # });
    /// ```
    pub fn before(
        &self,
        hook: impl Fn(&mut A) -> BoxFuture<'_, Result<Option<O>, E>> + Send + Sync + 'static,
    ) -> Subscription {
        (self.before).push(Box::new(move |arguments| Reply::Later(hook(arguments))))
    }

    /// Like [`before`](Self::before), for a hook that does not wait.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let price = revocable::hooks::AsyncHooks::<u32, u32, &str>::new();
    /// let _check = price.before_sync(|kilos| if *kilos > 30 { Err("heavy") } else { Ok(None) });
    /// assert_eq!(price.run(&mut 99, async |kilos| Ok(5 + kilos)).await, Err("heavy"));
    /// # });
    /// ```
    pub fn before_sync(
        &self,
        hook: impl Fn(&mut A) -> Result<Option<O>, E> + Send + Sync + 'static,
    ) -> Subscription {
        (self.before).push(Box::new(move |arguments| Reply::Now(hook(arguments))))
    }

    /// Adds a hook that sees the arguments and may change or replace the result, or fail.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let price = revocable::hooks::AsyncHooks::<u32, u32, &str>::new();
    /// let _fee = price.after(|_kilos, price| {
    ///     Box::pin(async move {
    ///         *price += 1;
    ///         Ok(())
    ///     })
    /// });
    /// assert_eq!(price.run(&mut 10, async |kilos| Ok(5 + kilos)).await, Ok(16));
    /// # });
    /// ```
    pub fn after(
        &self,
        hook: impl for<'a> Fn(&'a A, &'a mut O) -> BoxFuture<'a, Result<(), E>> + Send + Sync + 'static,
    ) -> Subscription {
        self.after.push(Box::new(move |arguments, result| {
            Reply::Later(hook(arguments, result))
        }))
    }

    /// Like [`after`](Self::after), for a hook that does not wait.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let price = revocable::hooks::AsyncHooks::<u32, u32, &str>::new();
    /// let _audit = price.after_sync(|_, price| if *price > 50 { Err("dear") } else { Ok(()) });
    /// assert_eq!(price.run(&mut 99, async |kilos| Ok(5 + kilos)).await, Err("dear"));
    /// # });
    /// ```
    pub fn after_sync(
        &self,
        hook: impl Fn(&A, &mut O) -> Result<(), E> + Send + Sync + 'static,
    ) -> Subscription {
        self.after.push(Box::new(move |arguments, result| {
            Reply::Now(hook(arguments, result))
        }))
    }

    /// Runs the before hooks, then `body` unless one supplied the result, then the after hooks.
    ///
    /// The run starts when it is first polled.
    ///
    /// # Errors
    ///
    /// The first error of a hook or of `body`. Nothing runs after it and nothing is undone:
    /// `arguments` stay as the hooks left them, and a result so far is dropped.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future ends the run where it is, as an error would. Once the body has finished,
    /// that can happen only while an async after hook waits. Spawn a run that has to finish.
    ///
    /// # Examples
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let price = revocable::hooks::AsyncHooks::<u32, u32, &str>::new();
    /// let _round_up = price.before_sync(|kilos| {
    ///     *kilos = kilos.next_multiple_of(5);
    ///     Ok(None)
    /// });
    ///
    /// let mut kilos = 8;
    /// assert_eq!(price.run(&mut kilos, async |kilos| Ok(2 * kilos)).await, Ok(20));
    /// assert_eq!(kilos, 10);
    /// # });
    /// ```
    // With an `AsyncFnOnce` body, rustc cannot prove the run `Send` if `A` holds any reference.
    pub async fn run<'a, F: Future<Output = Result<O, E>>>(
        &self,
        arguments: &'a mut A,
        body: impl FnOnce(&'a A) -> F,
    ) -> Result<O, E> {
        let (before, after) = (self.before.entries(), self.after.entries());
        // Only before the body: a yield after it would let a cancellation lose its result.
        pace().await;
        let mut supplied = None;
        for hook in before.iter() {
            if let Some(hook) = hook.if_live() {
                supplied = hook(arguments).wait().await?;
            }
            if supplied.is_some() {
                break;
            }
            pace().await;
        }
        let arguments: &'a A = arguments;
        let mut result = match supplied {
            Some(result) => result,
            None => body(arguments).await?,
        };
        for hook in after.iter() {
            if let Some(hook) = hook.if_live() {
                hook(arguments, &mut result).wait().await?;
            }
        }
        Ok(result)
    }
}

common_api!(AsyncHooks);
