//! One flag behind the conditions of several states.

use revocable::Condition;
use revocable::state::{Flag, Roster};

/// The flag locks its states in the order of their addresses, which a test cannot choose.
#[test]
fn a_flag_reaches_its_states_in_whatever_order_they_came_to_it() {
    let rosters = [(); 2].map(|()| Roster::new());
    for order in [[0, 1, 0], [1, 0, 1]] {
        let flag = Flag::new(false);
        let _members = order.map(|at| rosters[at].add(Condition::from_flag(&flag)));
        flag.set(true);
        let counts = order.map(|at| rosters[at].state().active_count());
        assert_eq!(counts, [2, 1, 2]);
    }
}
