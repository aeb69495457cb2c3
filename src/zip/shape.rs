//! Tuples, arrays and `Vec`s of receivers or offers, and the rows that they give.

use std::any::Any;

use super::seat::{Place, Seat};
use super::table::find_heads;
use super::verdict::Match;
use crate::queue::{Offer, Receiver};
use crate::sync::Wakes;

/// What [`lazy_zip`](super::lazy_zip) takes: a tuple of up to 12 [`Receiver`]s of any types, or an
/// array or `Vec` of them. Sealed.
pub trait Queues: Shape<<Self as Queues>::Row> {
    /// The same shape, with a value in place of each receiver.
    type Row;

    /// A row by reference, as [`matching`](super::LazyZip::matching) shows it: a tuple or an array
    /// of `&T`, or `&[&T]` for a `Vec`.
    type Heads<'a>;

    /// If every lock is free and every queue has a value, shows `judge` the heads, and takes them
    /// or leaves its verdict to `otherwise`. It never waits for a lock, so it needs no lock order
    /// and hides no types.
    #[doc(hidden)]
    fn row_at_hand(
        &self,
        judge: impl FnOnce(Self::Heads<'_>) -> Match,
        otherwise: impl FnOnce(Match, &mut [Place<'_>]),
        out: &mut Option<Self::Row>,
    );

    /// Shows `judge` the row of a table that has one.
    #[doc(hidden)]
    fn show(places: &[Place<'_>], judge: impl FnOnce(Self::Heads<'_>) -> Match) -> Match;
}

/// What [`get_all`](super::get_all) takes: a tuple of up to 12 [`Offer`]s of any types, or an
/// array or `Vec` of them. Sealed.
pub trait Offers: Shape<<Self as Offers>::Row> {
    /// The same shape, with a value in place of each offer.
    type Row;
}

pub trait Shape<Row> {
    /// Seats every member and runs `step`. If that succeeds, it has served every seat.
    ///
    /// The row goes to `out`, since a debug build would copy it into each frame that returned it.
    #[doc(hidden)]
    fn row<E>(
        &self,
        out: &mut Option<Row>,
        step: impl FnOnce(&mut [Place<'_>]) -> Result<(), E>,
    ) -> Result<(), E>;

    #[doc(hidden)]
    fn sweep(&self);
}

/// Declared before the wakes and the seats, so that it drops after every unlock and wake-up.
struct Sweep<F: Fn()>(F);

impl<F: Fn()> Drop for Sweep<F> {
    #[inline]
    fn drop(&mut self) {
        self.0();
    }
}

/// Builds the row in a frame of its own, which is not on the stack while the values are taken.
#[inline]
fn fill<Row>(out: &mut Option<Row>, row: impl FnOnce() -> Row) {
    *out = Some(row());
}

fn typed<T: 'static>(head: Option<&dyn Any>) -> &T {
    let head = head.and_then(<dyn Any>::downcast_ref);
    head.expect("a row has a value of its queue's type at each position")
}

fn places<'s, 'a: 's, T: 'static>(
    seats: impl Iterator<Item = &'s mut Seat<'a, T>>,
) -> Vec<Place<'s>> {
    let place = |(position, seat): (_, &'s mut Seat<'a, T>)| seat.place(position);
    seats.enumerate().map(place).collect()
}

pub trait Member {
    type Value: 'static;

    fn seat(&self) -> Seat<'_, Self::Value>;

    #[inline]
    fn sweep(&self) {
        self.seat().sweep();
    }
}

impl<T: 'static> Member for Receiver<T> {
    type Value = T;

    #[inline]
    fn seat(&self) -> Seat<'_, T> {
        Seat::new(&self.shared, None)
    }
}

impl<T: 'static> Member for Offer<T> {
    type Value = T;

    fn seat(&self) -> Seat<'_, T> {
        Seat::new(&self.shared, Some(self.key))
    }
}

impl<M: Member, const N: usize> Shape<[M::Value; N]> for [M; N] {
    fn row<E>(
        &self,
        out: &mut Option<[M::Value; N]>,
        step: impl FnOnce(&mut [Place<'_>]) -> Result<(), E>,
    ) -> Result<(), E> {
        let _sweep = Sweep(|| self.sweep());
        let mut seats = self.each_ref().map(M::seat);
        let mut position = 0;
        step(&mut seats.each_mut().map(|seat| {
            position += 1;
            seat.place(position - 1)
        }))?;
        fill(out, || seats.each_mut().map(Seat::value));
        Ok(())
    }

    #[inline]
    fn sweep(&self) {
        self.iter().for_each(M::sweep);
    }
}

impl<T: 'static, const N: usize> Queues for [Receiver<T>; N] {
    type Row = [T; N];
    type Heads<'a> = [&'a T; N];

    #[inline]
    fn row_at_hand(
        &self,
        judge: impl FnOnce(Self::Heads<'_>) -> Match,
        otherwise: impl FnOnce(Match, &mut [Place<'_>]),
        out: &mut Option<[T; N]>,
    ) {
        let (_sweep, mut wakes) = (Sweep(|| self.sweep()), Wakes::default());
        let mut seats = self.each_ref().map(Member::seat);
        if !seats.iter_mut().all(|seat| seat.try_stock(&mut wakes)) {
            return;
        }
        match judge(seats.each_ref().map(Seat::head)) {
            Match::Take => fill(out, || {
                seats.each_mut().map(|seat| seat.take_stocked(&mut wakes))
            }),
            verdict => otherwise(verdict, &mut places(seats.iter_mut())),
        }
    }

    fn show(places: &[Place<'_>], judge: impl FnOnce(Self::Heads<'_>) -> Match) -> Match {
        let mut heads = [None; N];
        find_heads(places, &mut heads);
        judge(heads.map(typed))
    }
}

impl<T: 'static, const N: usize> Offers for [Offer<T>; N] {
    type Row = [T; N];
}

impl<M: Member> Shape<Vec<M::Value>> for Vec<M> {
    fn row<E>(
        &self,
        out: &mut Option<Vec<M::Value>>,
        step: impl FnOnce(&mut [Place<'_>]) -> Result<(), E>,
    ) -> Result<(), E> {
        let _sweep = Sweep(|| self.sweep());
        let mut seats: Vec<_> = self.iter().map(M::seat).collect();
        step(&mut places(seats.iter_mut()))?;
        *out = Some(seats.iter_mut().map(Seat::value).collect());
        Ok(())
    }

    fn sweep(&self) {
        self.iter().for_each(M::sweep);
    }
}

impl<T: 'static> Queues for Vec<Receiver<T>> {
    type Row = Vec<T>;
    type Heads<'a> = &'a [&'a T];

    fn row_at_hand(
        &self,
        judge: impl FnOnce(Self::Heads<'_>) -> Match,
        otherwise: impl FnOnce(Match, &mut [Place<'_>]),
        out: &mut Option<Vec<T>>,
    ) {
        let (_sweep, mut wakes) = (Sweep(|| self.sweep()), Wakes::default());
        let mut seats: Vec<_> = self.iter().map(Member::seat).collect();
        if !seats.iter_mut().all(|seat| seat.try_stock(&mut wakes)) {
            return;
        }
        let verdict = judge(&seats.iter().map(Seat::head).collect::<Vec<_>>());
        if verdict == Match::Take {
            let values = seats.iter_mut().map(|seat| seat.take_stocked(&mut wakes));
            *out = Some(values.collect());
        } else {
            otherwise(verdict, &mut places(seats.iter_mut()));
        }
    }

    fn show(places: &[Place<'_>], judge: impl FnOnce(Self::Heads<'_>) -> Match) -> Match {
        let mut heads = vec![None; places.len()];
        find_heads(places, &mut heads);
        judge(&heads.into_iter().map(typed).collect::<Vec<_>>())
    }
}

impl<T: 'static> Offers for Vec<Offer<T>> {
    type Row = Vec<T>;
}

/// Implements the traits for each tuple from the first list's length up to both lists' together.
macro_rules! tuples {
    ([$($T:ident $position:tt)+] $($Next:ident $next:tt $($rest:tt)*)?) => {
        impl<$($T: Member),+> Shape<($($T::Value,)+)> for ($($T,)+) {
            #[inline]
            fn row<Miss>(
                &self,
                out: &mut Option<($($T::Value,)+)>,
                step: impl FnOnce(&mut [Place<'_>]) -> Result<(), Miss>,
            ) -> Result<(), Miss> {
                let _sweep = Sweep(|| self.sweep());
                let mut seats = ($(self.$position.seat(),)+);
                step(&mut [$(seats.$position.place($position)),+])?;
                fill(out, || ($(seats.$position.value(),)+));
                Ok(())
            }

            #[inline]
            fn sweep(&self) {
                $(self.$position.sweep();)+
            }
        }

        impl<$($T: 'static),+> Queues for ($(Receiver<$T>,)+) {
            type Row = ($($T,)+);
            type Heads<'a> = ($(&'a $T,)+);

            #[inline]
            fn row_at_hand(
                &self,
                judge: impl FnOnce(Self::Heads<'_>) -> Match,
                otherwise: impl FnOnce(Match, &mut [Place<'_>]),
                out: &mut Option<($($T,)+)>,
            ) {
                let (_sweep, mut wakes) = (Sweep(|| self.sweep()), Wakes::default());
                let mut seats = ($(self.$position.seat(),)+);
                if !($(seats.$position.try_stock(&mut wakes))&&+) {
                    return;
                }
                match judge(($(seats.$position.head(),)+)) {
                    Match::Take => *out = Some(($(seats.$position.take_stocked(&mut wakes),)+)),
                    verdict => otherwise(verdict, &mut [$(seats.$position.place($position)),+]),
                }
            }

            fn show(places: &[Place<'_>], judge: impl FnOnce(Self::Heads<'_>) -> Match) -> Match {
                let mut heads = [None; [$($position),+].len()];
                find_heads(places, &mut heads);
                judge(($(typed(heads[$position]),)+))
            }
        }

        impl<$($T: 'static),+> Offers for ($(Offer<$T>,)+) {
            type Row = ($($T,)+);
        }

        tuples!(@grow [$($T $position)+] $($Next $next $($rest)*)?);
    };
    (@grow [$($done:tt)+] $Next:ident $next:tt $($rest:tt)*) => {
        tuples!([$($done)+ $Next $next] $($rest)*);
    };
    (@grow [$($done:tt)+]) => {};
}

tuples!([A 0] B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11);
