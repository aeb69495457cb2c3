//! Tuples, arrays and `Vec`s of receivers or offers, and the rows that they give.

use super::seat::{Place, Seat};
use crate::queue::{Offer, Receiver};
use crate::sync::Wakes;

/// What [`lazy_zip`](super::lazy_zip) takes: a tuple of up to 12 [`Receiver`]s of any types, or an
/// array or `Vec` of them. Sealed.
pub trait Queues: Shape<<Self as Queues>::Row> {
    /// The same shape, with a value in place of each receiver.
    type Row;
}

/// What [`get_all`](super::get_all) takes: a tuple of up to 12 [`Offer`]s of any types, or an
/// array or `Vec` of them. Sealed.
pub trait Offers: Shape<<Self as Offers>::Row> {
    /// The same shape, with a value in place of each offer.
    type Row;
}

pub trait Shape<Row> {
    /// Seats every member and runs `step`. If that succeeds, it has served every seat.
    #[doc(hidden)]
    fn row<E>(&self, step: impl FnOnce(&mut [Place<'_>]) -> Result<(), E>) -> Result<Row, E>;

    /// Takes the heads of the queues if every lock is free and every queue has one, and otherwise
    /// does nothing. It never waits for a lock, so it needs no lock order and hides no types.
    #[doc(hidden)]
    fn row_at_hand(&self) -> Option<Row>;
}

pub trait Member {
    type Value: 'static;

    fn seat(&self) -> Seat<'_, Self::Value>;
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
        step: impl FnOnce(&mut [Place<'_>]) -> Result<(), E>,
    ) -> Result<[M::Value; N], E> {
        let mut seats = self.each_ref().map(M::seat);
        let mut position = 0;
        step(&mut seats.each_mut().map(|seat| {
            position += 1;
            seat.place(position - 1)
        }))?;
        Ok(seats.map(Seat::into_value))
    }

    #[inline]
    fn row_at_hand(&self) -> Option<[M::Value; N]> {
        // Here and below: declared first, so that it drops after the locks.
        let mut wakes = Wakes::default();
        let mut seats = self.each_ref().map(|member| member.seat().if_stocked());
        let complete = seats.iter().all(Option::is_some);
        let take = |seat: &mut Option<Seat<'_, _>>| {
            let seat = seat.as_mut().expect("the row is complete");
            seat.take_stocked(&mut wakes)
        };
        complete.then(|| seats.each_mut().map(take))
    }
}

impl<M: Member> Shape<Vec<M::Value>> for Vec<M> {
    fn row<E>(
        &self,
        step: impl FnOnce(&mut [Place<'_>]) -> Result<(), E>,
    ) -> Result<Vec<M::Value>, E> {
        let mut seats: Vec<_> = self.iter().map(M::seat).collect();
        let places = seats
            .iter_mut()
            .enumerate()
            .map(|(position, seat)| seat.place(position));
        step(&mut places.collect::<Vec<_>>())?;
        // Collecting would reuse the seats' buffer, which is several times larger than a row.
        let mut row = Vec::with_capacity(seats.len());
        row.extend(seats.into_iter().map(Seat::into_value));
        Ok(row)
    }

    fn row_at_hand(&self) -> Option<Vec<M::Value>> {
        let mut wakes = Wakes::default();
        let seats = self.iter().map(|member| member.seat().if_stocked());
        let mut seats: Vec<_> = seats.collect::<Option<_>>()?;
        let values = seats.iter_mut().map(|seat| seat.take_stocked(&mut wakes));
        Some(values.collect())
    }
}

macro_rules! lists {
    ($shape:ident of $member:ident) => {
        impl<T: 'static, const N: usize> $shape for [$member<T>; N] {
            type Row = [T; N];
        }

        impl<T: 'static> $shape for Vec<$member<T>> {
            type Row = Vec<T>;
        }
    };
}

lists!(Queues of Receiver);
lists!(Offers of Offer);

/// Implements the traits for each tuple from the first list's length up to both lists' together.
macro_rules! tuples {
    ([$($T:ident $position:tt)+] $($Next:ident $next:tt $($rest:tt)*)?) => {
        impl<$($T: Member),+> Shape<($($T::Value,)+)> for ($($T,)+) {
            #[inline]
            fn row<Miss>(
                &self,
                step: impl FnOnce(&mut [Place<'_>]) -> Result<(), Miss>,
            ) -> Result<($($T::Value,)+), Miss> {
                let mut seats = ($(self.$position.seat(),)+);
                step(&mut [$(seats.$position.place($position)),+])?;
                Ok(($(seats.$position.into_value(),)+))
            }

            #[inline]
            fn row_at_hand(&self) -> Option<($($T::Value,)+)> {
                let mut wakes = Wakes::default();
                let mut seats = ($(self.$position.seat().if_stocked()?,)+);
                Some(($(seats.$position.take_stocked(&mut wakes),)+))
            }
        }

        impl<$($T: 'static),+> Queues for ($(Receiver<$T>,)+) {
            type Row = ($($T,)+);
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
