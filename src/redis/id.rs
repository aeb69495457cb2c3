//! Random names for entries, callers and holders.

use std::fmt;

use redis::{RedisWrite, ToRedisArgs};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::sync::Mutex;

/// Names one entry for good: its [`Ticket`](super::Ticket) and every
/// [`Delivery`](super::Delivery) of it have the same id.
///
/// It is 128 random bits, shown and serialized as 32 hexadecimal digits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(u128);

/// Random ids that are fetched many at a time, since a system call costs as much as all else
/// that this process does for a send.
#[derive(Default)]
pub(super) struct Ids(Mutex<Vec<Id>>);

impl Ids {
    pub(super) fn take(&self) -> Id {
        let mut stock = self.0.lock();
        if stock.is_empty() {
            stock.extend(Id::several::<64>());
        }
        stock.pop().expect("it was just filled")
    }
}

impl Id {
    pub(super) fn random() -> Self {
        Self::several::<1>()[0]
    }

    fn several<const N: usize>() -> [Self; N] {
        let mut bytes = [[0; 16]; N];
        getrandom::fill(bytes.as_flattened_mut())
            .expect("the system has a source of random numbers");
        bytes.map(|bytes| Self(u128::from_ne_bytes(bytes)))
    }

    /// The id as a number from 0 to 1.
    pub(super) fn fraction(self) -> f64 {
        self.0 as f64 / u128::MAX as f64
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let digit = |byte| char::from(byte).to_digit(16).map(u128::from);
        let mut digits = text.bytes().map(digit);
        let number = digits.try_fold(0, |number, digit| Some(number << 4 | digit?));
        number.filter(|_| text.len() == 32).map(Self)
    }

    /// A type of its own, so that no trait of the `redis` crate shows on a public type.
    pub(super) fn as_arg(self) -> impl ToRedisArgs {
        struct Arg(Id);

        impl ToRedisArgs for Arg {
            fn write_redis_args<W: ?Sized + RedisWrite>(&self, out: &mut W) {
                // Several times quicker than `Display`, and each value's id goes out twice.
                let Self(Id(number)) = self;
                let digit = |at| b"0123456789abcdef"[(number >> (124 - 4 * at)) as usize % 16];
                out.write_arg(&std::array::from_fn::<u8, 32, _>(digit));
            }
        }

        Arg(self)
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

impl fmt::Debug for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Id {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Id {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Self::parse(&text).ok_or_else(|| {
            de::Error::invalid_value(de::Unexpected::Str(&text), &"32 hexadecimal digits")
        })
    }
}
