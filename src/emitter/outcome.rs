//! What listeners return to steer an emit.

use std::ops::ControlFlow;

use super::dispatch::sealed::Sealed;

/// A listener's result that can stop a `try_emit`: `Result<(), E>` or `ControlFlow<B>`.
///
/// This trait is sealed.
#[diagnostic::on_unimplemented(
    message = "listeners that return `{Self}` cannot stop a `try_emit`",
    note = "to run them all, use `emit` or `emit_collect`; on an async emitter, `emit_serial` or `emit_parallel`"
)]
pub trait Verdict: Sealed {
    #[doc(hidden)]
    const GO_ON: Self;
    #[doc(hidden)]
    fn stops(&self) -> bool;
}

impl<E> Sealed for Result<(), E> {}

impl<E> Verdict for Result<(), E> {
    const GO_ON: Self = Ok(());

    fn stops(&self) -> bool {
        self.is_err()
    }
}

impl<B> Sealed for ControlFlow<B> {}

impl<B> Verdict for ControlFlow<B> {
    const GO_ON: Self = Self::Continue(());

    fn stops(&self) -> bool {
        self.is_break()
    }
}

/// What a listener does with the value in a [`waterfall`](super::Emitter::waterfall).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step<T> {
    /// Passes the value on as it is.
    Keep,
    /// Passes this value on instead.
    Replace(T),
    /// Ends the waterfall with the value as it is.
    Stop,
    /// Ends the waterfall with this value.
    StopWith(T),
}

impl<T> Step<T> {
    pub(super) fn apply<V: From<T>>(self, value: &mut V) -> ControlFlow<()> {
        let flow = match self {
            Self::Keep | Self::Replace(_) => ControlFlow::Continue(()),
            Self::Stop | Self::StopWith(_) => ControlFlow::Break(()),
        };
        if let Self::Replace(new) | Self::StopWith(new) = self {
            *value = new.into();
        }
        flow
    }
}
