//! The order of delivery: higher priority first, and first in, first out among equals.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::iter;

use crate::collections::{Id, Line};

const LANE_BYTES_KEPT: usize = 4 * 1024;
const LANES_KEPT: usize = 4;

/// Where a value stands. Lower ranks are delivered first, and no two values share one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    pub(super) priority: Reverse<i64>,
    pub(super) place: Id,
}

type Places = Box<Line<Id, LANE_BYTES_KEPT>>;

/// The values of one priority, by place.
enum Lane {
    /// Spares a priority that only one value has its allocations.
    One {
        place: Id,
        id: Id,
    },
    Many(Places),
}

/// Ids by rank. A priority has a lane exactly while it has a value.
#[derive(Default)]
pub(super) struct Order {
    lanes: BTreeMap<Reverse<i64>, Lane>,
    len: usize,
    /// Emptied lanes, since a queue that keeps up empties them all the time.
    spares: Vec<Places>,
}

impl Order {
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn insert(&mut self, rank: Rank, id: Id) {
        self.len += 1;
        let place = rank.place;
        let lane = match self.lanes.entry(rank.priority) {
            Entry::Occupied(lane) => lane.into_mut(),
            Entry::Vacant(lane) => {
                lane.insert(Lane::One { place, id });
                return;
            }
        };
        match lane {
            Lane::Many(places) => places.put_back(place, id),
            Lane::One {
                place: first_place,
                id: first_id,
            } => {
                let mut places = self.spares.pop().unwrap_or_default();
                places.put_back(*first_place, *first_id);
                places.put_back(place, id);
                *lane = Lane::Many(places);
            }
        }
    }

    /// Gives a rank that is in use to another id.
    #[inline]
    pub(super) fn reassign(&mut self, rank: Rank, to: Id) {
        let id = self
            .lanes
            .get_mut(&rank.priority)
            .and_then(|lane| match lane {
                Lane::One { id, .. } => Some(id),
                Lane::Many(places) => places.get_mut(rank.place),
            });
        *id.expect("the rank is in use") = to;
    }

    pub(super) fn remove(&mut self, rank: Rank) {
        let Entry::Occupied(mut lane) = self.lanes.entry(rank.priority) else {
            unreachable!("the rank is in use");
        };
        self.len -= 1;
        if let Lane::Many(places) = lane.get_mut() {
            places.remove(rank.place);
            if !places.is_empty() {
                return;
            }
        }
        let emptied = lane.remove();
        self.keep(emptied);
    }

    #[inline]
    pub(super) fn pop_first(&mut self) -> Option<Id> {
        let mut lane = self.lanes.first_entry()?;
        self.len -= 1;
        let id = match lane.get_mut() {
            Lane::One { id, .. } => *id,
            Lane::Many(places) => match places.pop_front()? {
                (_, id) if places.is_empty() => id,
                (_, id) => return Some(id),
            },
        };
        let emptied = lane.remove();
        self.keep(emptied);
        Some(id)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Rank, Id)> {
        ranked(self.lanes.iter())
    }

    /// The lowest priority first, and each from its front.
    pub(super) fn lowest_first(&self) -> impl Iterator<Item = (Rank, Id)> {
        ranked(self.lanes.iter().rev())
    }

    #[inline]
    fn keep(&mut self, emptied: Lane) {
        if let Lane::Many(places) = emptied
            && self.spares.len() < LANES_KEPT
        {
            self.spares.push(places);
        }
    }
}

/// Not a `flat_map`, which would have room for two lanes' iterators.
fn ranked<'a>(
    mut lanes: impl Iterator<Item = (&'a Reverse<i64>, &'a Lane)>,
) -> impl Iterator<Item = (Rank, Id)> {
    let mut current = None;
    iter::from_fn(move || {
        loop {
            if let Some((priority, places)) = &mut current
                && let Some((place, &id)) = Iterator::next(places)
            {
                let priority = *priority;
                return Some((Rank { priority, place }, id));
            }
            match lanes.next()? {
                (&priority, &Lane::One { place, id }) => {
                    return Some((Rank { priority, place }, id));
                }
                (&priority, Lane::Many(places)) => current = Some((priority, places.iter())),
            }
        }
    })
}
