//! Take one value from each of several queues, from all of them or from none.

mod lazy;
mod matching;
mod seat;
mod shape;
mod table;
mod verdict;

pub use lazy::{LazyZip, lazy_zip};
pub use matching::Matching;
pub use shape::{Offers, Queues};
pub use verdict::Match;

use crate::queue::Empty;
use table::Table;

/// Takes the values of a tuple, array or `Vec` of [`Offer`](crate::queue::Offer)s in one atomic
/// step.
///
/// Waiting for one offer while holding another can deadlock. [`lazy_zip`] cannot, so prefer it,
/// with [`matching`](LazyZip::matching) if you need to look at the values before you take them.
///
/// # Errors
///
/// [`Empty`] if any of the values is gone. The others are then back in their old places.
///
/// # Examples
///
/// ```
/// use revocable::{Empty, get_all, queue};
///
/// # futures::executor::block_on(async {
/// let (riders, waiting) = queue::unbounded();
/// let (cabs, free) = queue::unbounded();
/// let ride = riders.try_send("to the airport").unwrap();
/// cabs.try_send(7).unwrap();
///
/// let offers = (waiting.ready().await.unwrap(), free.ready().await.unwrap());
/// ride.revoke().unwrap();
/// assert_eq!(get_all(offers), Err(Empty));
/// assert_eq!(free.try_recv(), Ok(7));
/// # });
/// ```
pub fn get_all<O: Offers>(offers: O) -> Result<O::Row, Empty> {
    let mut row = None;
    offers.row(&mut row, |places| {
        let mut table = Table::lock(places);
        if !table.holds_every_offer() {
            return Err(Empty);
        }
        table.take_row();
        Ok(())
    })?;
    row.ok_or(Empty)
}
