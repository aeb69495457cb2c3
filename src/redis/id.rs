//! Random names for entries, callers and holders.

use std::fmt;

use redis::{RedisWrite, ToRedisArgs};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// Names one entry for good: its [`Ticket`](super::Ticket) and every
/// [`Delivery`](super::Delivery) of it have the same id.
///
/// It is 128 random bits, shown and serialized as 32 hexadecimal digits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(u128);

impl Id {
    pub(super) fn random() -> Self {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes).expect("the system has a source of random numbers");
        Self(u128::from_ne_bytes(bytes))
    }

    /// The id as a number from 0 to 1.
    pub(super) fn fraction(self) -> f64 {
        self.0 as f64 / u128::MAX as f64
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let well_formed = text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
        let number = u128::from_str_radix(text, 16).ok();
        number.filter(|_| well_formed).map(Self)
    }

    /// A type of its own, so that no trait of the `redis` crate shows on a public type.
    pub(super) fn as_arg(self) -> impl ToRedisArgs {
        struct Arg(Id);

        impl ToRedisArgs for Arg {
            fn write_redis_args<W: ?Sized + RedisWrite>(&self, out: &mut W) {
                out.write_arg_fmt(self.0);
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
