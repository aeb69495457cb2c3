//! What the handles of a roster and the waits print.

use revocable::Condition;
use revocable::state::Roster;

use crate::support::flags;

#[test]
fn a_wait_and_a_stream_of_changes_show_how_many_they_need() {
    let (_flags, state) = flags([false; 3]);
    let (all, two) = (state.all_active(), state.at_least(2));
    assert_eq!(format!("{all:?}"), "WaitActive { at_least: 3, .. }");
    assert_eq!(format!("{two:?}"), "WaitActive { at_least: 2, .. }");
    let changes = two.changes();
    assert_eq!(format!("{changes:?}"), "Changes { at_least: 2, .. }");
}

#[test]
fn a_member_shows_the_number_that_its_roster_names_it_by() {
    let roster = Roster::new();
    let _first = roster.add(Condition::new().initially(|| true));
    let second = roster.add(Condition::new());
    assert_eq!(format!("{second:?}"), "Member { number: 1, .. }");
    assert_eq!(
        format!("{roster:?}"),
        r##"Roster(EventState { conditions: 2, inactive: ["#1"] })"##
    );
}
