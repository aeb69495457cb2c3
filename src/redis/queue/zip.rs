//! Rows from several queues, all or none.

use std::collections::HashMap;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures_core::{FusedStream, Stream};
use serde::de::DeserializeOwned;

use super::claims::{Claims, Seat};
use super::delivery::Delivery;
use super::handle::Queue;
use super::row::{RecvError, Row, decode, decode_all};
use super::waiters::Wait;
use crate::redis::example;

/// Zips a tuple, array or `Vec` of [`Queue`]s into a stream of rows of [`Delivery`]s.
///
/// A row is claimed from all the queues in one atomic step on the server. Until then every value
/// stays in its queue, revocable and free for other receivers, who may starve the zip. A queue
/// may stand more than once, and then gives that many values to each row, in order. The stream
/// never ends, unless there are no queues.
///
/// Each delivery of a row is acked by itself: if the process dies between two acks, only the
/// rest come again. If an entry does not decode, it is reported and the others go back. A
/// value that has had its queue's [`max_deliveries`](Queue::max_deliveries) is left out of the row.
///
/// # Panics
///
/// If the queues are not all from one [`Namespace`](crate::redis::Namespace) and its clones, or
/// a queue stands more often than its bound.
///
/// # Cancel safety
///
/// That of [`Queue::recv`]. A row that was claimed for the zip also goes back if the zip is not
/// polled within a second.
///
/// # Examples
///
/// ```
#[doc = example!(start)]
/// use futures::StreamExt;
/// use revocable::redis::lazy_zip;
///
/// let riders = namespace.queue::<String>("riders");
/// let cars = namespace.queue::<u32>("cars");
/// let mut trips = lazy_zip((riders.clone(), cars.clone()));
///
/// let waiting = riders.send("north gate".into()).await?;
/// assert!(trips.try_recv().await?.is_none());
/// assert!(riders.is_pending(&waiting).await?);
///
/// cars.send(12).await?;
/// let (rider, car) = trips.next().await.expect("it never ends")?;
/// assert_eq!((rider.ack().await?, car.ack().await?), ("north gate".into(), 12));
#[doc = example!(end)]
/// ```
#[track_caller]
pub fn lazy_zip<Q: Queues>(queues: Q) -> LazyZip<Q> {
    let (seats, capacities): (Vec<Seat>, Vec<_>) = queues.seats().into_iter().unzip();
    let mut shares = HashMap::<&str, usize>::new();
    for seat in &seats {
        let together = Arc::ptr_eq(&seat.queue.client, &seats[0].queue.client);
        assert!(together, "the queues of a zip must be from one `Namespace`");
        *shares.entry(&seat.queue.prefix).or_default() += 1;
    }
    for (seat, capacity) in seats.iter().zip(capacities) {
        let (share, capacity) = (shares[&*seat.queue.prefix], capacity.unwrap_or(usize::MAX));
        assert!(
            share <= capacity,
            "a queue stands {share} times in the zip, but its capacity is {capacity}"
        );
    }
    LazyZip {
        queues,
        wait: None,
        claims: (!seats.is_empty()).then(|| Claims::start(seats)),
    }
}

/// The stream of rows from [`lazy_zip`].
#[must_use = "a zip takes nothing until it is polled"]
pub struct LazyZip<Q: Queues> {
    queues: Q,
    wait: Option<Wait>,
    /// `None` if there are no queues.
    claims: Option<Claims>,
}

impl<Q: Queues> LazyZip<Q> {
    /// Waits for a whole row and claims it. Gives `None` only if there are no queues.
    ///
    /// # Errors
    ///
    /// Those of [`Queue::recv`].
    ///
    /// # Cancel safety
    ///
    /// That of the stream: see [`lazy_zip`].
    pub fn recv(&mut self) -> impl Future<Output = Option<Result<Q::Row, RecvError>>> {
        futures_util::StreamExt::next(self)
    }

    /// Claims a row if the server has a whole one now.
    ///
    /// # Errors
    ///
    /// Those of [`Queue::recv`].
    ///
    /// # Cancel safety
    ///
    /// That of [`Queue::recv`].
    pub async fn try_recv(&self) -> Result<Option<Q::Row>, RecvError> {
        match &self.claims {
            Some(claims) => claims.try_row().await?.map(Q::decode).transpose(),
            None => Ok(None),
        }
    }

    /// Gives the queues back.
    pub fn into_inner(self) -> Q {
        self.queues
    }
}

impl<Q: Queues> Stream for LazyZip<Q> {
    type Item = Result<Q::Row, RecvError>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let Self { wait, claims, .. } = self.get_mut();
        let Some(claims) = claims else {
            return Poll::Ready(None);
        };
        let row = claims.poll_row(wait, cx);
        row.map(|row| Some(row.map_err(RecvError::from).and_then(Q::decode)))
    }
}

impl<Q: Queues> FusedStream for LazyZip<Q> {
    fn is_terminated(&self) -> bool {
        self.claims.is_none()
    }
}

impl<Q: Queues> Unpin for LazyZip<Q> {}

impl<Q: Queues> fmt::Debug for LazyZip<Q> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LazyZip").finish_non_exhaustive()
    }
}

/// What [`lazy_zip`] takes: a tuple of up to 12 [`Queue`]s of any types, or an array or `Vec` of
/// one type. It cannot be implemented outside this crate.
pub trait Queues: Shape<<Self as Queues>::Row> {
    /// The same shape, with a [`Delivery`] for each queue.
    type Row;
}

pub trait Shape<Typed> {
    /// Each queue, with its bound.
    fn seats(&self) -> Vec<(Seat, Option<usize>)>;

    fn decode(row: Row) -> Result<Typed, RecvError>;
}

fn seats_of<T>(queues: &[Queue<T>]) -> Vec<(Seat, Option<usize>)> {
    let queues = queues.iter();
    queues.map(|queue| (queue.seat(), queue.capacity)).collect()
}

impl<T: DeserializeOwned> Queues for Vec<Queue<T>> {
    type Row = Vec<Delivery<T>>;
}

impl<T: DeserializeOwned> Shape<Vec<Delivery<T>>> for Vec<Queue<T>> {
    fn seats(&self) -> Vec<(Seat, Option<usize>)> {
        seats_of(self)
    }

    fn decode(row: Row) -> Result<Vec<Delivery<T>>, RecvError> {
        decode_all(row)
    }
}

impl<T: DeserializeOwned, const N: usize> Queues for [Queue<T>; N] {
    type Row = [Delivery<T>; N];
}

impl<T: DeserializeOwned, const N: usize> Shape<[Delivery<T>; N]> for [Queue<T>; N] {
    fn seats(&self) -> Vec<(Seat, Option<usize>)> {
        seats_of(self)
    }

    fn decode(row: Row) -> Result<[Delivery<T>; N], RecvError> {
        let row = decode_all(row)?.try_into();
        Ok(row.expect("a row has an entry for each queue"))
    }
}

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($done:tt)*] $T:ident $place:tt $($rest:tt)*) => {
        tuples!(@one $($done)* $T $place);
        tuples!([$($done)* $T $place] $($rest)*);
    };
    (@one $($T:ident $place:tt)+) => {
        impl<$($T: DeserializeOwned),+> Queues for ($(Queue<$T>,)+) {
            type Row = ($(Delivery<$T>,)+);
        }

        impl<$($T: DeserializeOwned),+> Shape<($(Delivery<$T>,)+)> for ($(Queue<$T>,)+) {
            fn seats(&self) -> Vec<(Seat, Option<usize>)> {
                vec![$((self.$place.seat(), self.$place.capacity)),+]
            }

            fn decode(mut row: Row) -> Result<($(Delivery<$T>,)+), RecvError> {
                let values = ($(decode::<$T>(&mut row, $place)?,)+);
                Ok(($(row.remove(0).deliver(values.$place),)+))
            }
        }
    };
}

tuples!([] A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11);
