//! `get_all`.

use revocable::queue::Offer;
use revocable::{Empty, get_all};

use crate::support::{drain, full, offer, waiting, woken};

#[test]
fn it_takes_every_shape_in_the_order_given() {
    let (tx, numbers, _) = full([1, 2, 3, 4, 5]);
    let (_other, words, _) = full(["a"]);
    let [one, two, three, four, five] = [(); 5].map(|()| offer(&numbers));
    assert_eq!(get_all((two, offer(&words), one)), Ok((2, "a", 1)));
    assert_eq!(get_all([five, three]), Ok([5, 3]));
    assert_eq!(get_all(vec![four]), Ok(vec![4]));
    assert_eq!(get_all(Vec::<Offer<u8>>::new()), Ok(vec![]));
    assert_eq!(tx.capacity(), 5);
}

#[test]
fn one_missing_value_puts_the_survivors_back_in_place() {
    for missing in 0..3 {
        let (_a, first, [one, two, _]) = full([1, 2, 9]);
        let (_b, second, [three]) = full([3]);
        let offers = (offer(&first), offer(&first), offer(&second));
        let gone = [one, two, three][missing].revoke().unwrap();
        assert_eq!(get_all(offers), Err(Empty));

        let mut expected = vec![1, 2, 9, 3];
        expected.retain(|&value| value != gone);
        assert_eq!([drain(&first), drain(&second)].concat(), expected);
    }
}

#[test]
fn a_replaced_value_counts_as_missing_and_survivors_wake_consumers() {
    let [(_a, first, [ticket]), (_b, second, _)] = [full([1]), full([2])];
    let offers = [offer(&first), offer(&second)];
    let consumer = waiting(second.recv());
    ticket.replace(10).unwrap();
    assert_eq!(get_all(offers), Err(Empty));
    assert_eq!((drain(&first), woken(consumer)), (vec![10], Some(2)));
}
