//! Hooks round a sync operation.

use std::convert::Infallible;
use std::sync::Arc;

use super::common::common_api;
use crate::emitter::Subscription;
use crate::emitter::registry::Registry;

type Before<A, O, E> = Box<dyn Fn(&mut A) -> Result<Option<O>, E> + Send + Sync>;
type After<A, O, E> = Box<dyn Fn(&A, &mut O) -> Result<(), E> + Send + Sync>;

/// Hooks round an operation that takes arguments `A` and gives a `Result<O, E>`.
///
/// Clones share their hooks. The [module](super) says what each stage can do.
///
/// # Examples
///
/// ```
/// let price = revocable::hooks::Hooks::<u32, u32, &str>::new();
/// let _check = price.before(|kilos| match kilos {
///     0 => Ok(Some(0)),
///     1..=30 => Ok(None),
///     _ => Err("too heavy"),
/// });
/// let _fee = price.after(|_kilos, price| {
///     *price += 1;
///     Ok(())
/// });
///
/// let by_weight = |kilos: &u32| Ok(5 + kilos);
/// assert_eq!(price.run(&mut 10, by_weight), Ok(16));
/// assert_eq!(price.run(&mut 0, by_weight), Ok(1));
/// assert_eq!(price.run(&mut 99, by_weight), Err("too heavy"));
/// ```
pub struct Hooks<A: ?Sized, O, E = Infallible> {
    before: Arc<Registry<(), Before<A, O, E>>>,
    after: Arc<Registry<(), After<A, O, E>>>,
}

impl<A: ?Sized + 'static, O: 'static, E: 'static> Hooks<A, O, E> {
    /// Adds a hook that may change the arguments, supply the result with `Ok(Some(_))`, or fail.
    ///
    /// # Examples
    ///
    /// ```
    /// let volume = revocable::hooks::Hooks::<u32, u32>::new();
    /// let _cap = volume.before(|level| {
    ///     *level = (*level).min(10);
    ///     Ok(None)
    /// });
    /// assert_eq!(volume.run(&mut 99, |level| Ok(*level)), Ok(10));
    /// ```
    pub fn before(
        &self,
        hook: impl Fn(&mut A) -> Result<Option<O>, E> + Send + Sync + 'static,
    ) -> Subscription {
        self.before.push(Box::new(hook))
    }

    /// Adds a hook that sees the arguments and may change or replace the result, or fail.
    ///
    /// # Examples
    ///
    /// ```
    /// let price = revocable::hooks::Hooks::<u32, u32>::new();
    /// let _fee = price.after(|_kilos, price| {
    ///     *price += 1;
    ///     Ok(())
    /// });
    /// assert_eq!(price.run(&mut 5, |kilos| Ok(2 * kilos)), Ok(11));
    /// ```
    pub fn after(
        &self,
        hook: impl Fn(&A, &mut O) -> Result<(), E> + Send + Sync + 'static,
    ) -> Subscription {
        self.after.push(Box::new(hook))
    }

    /// Runs the before hooks, then `body` unless one supplied the result, then the after hooks.
    ///
    /// # Errors
    ///
    /// The first error of a hook or of `body`. Nothing runs after it and nothing is undone:
    /// `arguments` stay as the hooks left them, and a result so far is dropped.
    ///
    /// # Examples
    ///
    /// ```
    /// let delete = revocable::hooks::Hooks::<u32, (), &str>::new();
    /// let _veto = delete.before(|id| if *id == 0 { Err("protected") } else { Ok(None) });
    ///
    /// let mut users = vec![0, 1, 2];
    /// let outcomes = [0, 2].map(|mut id| {
    ///     delete.run(&mut id, |id| {
    ///         users.retain(|user| user != id);
    ///         Ok(())
    ///     })
    /// });
    /// assert_eq!(outcomes, [Err("protected"), Ok(())]);
    /// assert_eq!(users, [0, 1]);
    /// ```
    pub fn run(&self, arguments: &mut A, body: impl FnOnce(&A) -> Result<O, E>) -> Result<O, E> {
        let (before, after) = (self.before.entries(), self.after.entries());
        let mut result = 'result: {
            for hook in before.iter().filter_map(|hook| hook.if_live()) {
                if let Some(supplied) = hook(arguments)? {
                    break 'result supplied;
                }
            }
            body(arguments)?
        };
        for hook in after.iter().filter_map(|hook| hook.if_live()) {
            hook(arguments, &mut result)?;
        }
        Ok(result)
    }
}

common_api!(Hooks);
