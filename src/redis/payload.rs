//! Values as JSON.

use std::panic::catch_unwind;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{DecodeError, Error, ErrorKind};

/// `serde_json` writes any depth, and reads no more than this.
const DEEPEST: usize = 127;

pub(super) fn encode(value: &impl Serialize, limit: usize) -> Result<Vec<u8>, Error> {
    let bytes = serde_json::to_vec(value).map_err(|cause| {
        let message = format!("the value has no JSON form: {cause}");
        Error::new(ErrorKind::InvalidInput, message)
    })?;
    if bytes.len() > limit {
        let len = bytes.len();
        let message = format!("a payload of {len} bytes is over the `max_payload` of {limit}");
        return Err(Error::new(ErrorKind::TooLarge, message));
    }
    if is_too_deep(&bytes) {
        let message = format!("JSON that is nested more than {DEEPEST} deep cannot be read back");
        return Err(Error::new(ErrorKind::InvalidInput, message));
    }
    Ok(bytes)
}

fn is_too_deep(json: &[u8]) -> bool {
    let (mut depth, mut in_text, mut bytes) = (0_usize, false, json.iter());
    while let Some(byte) = bytes.next() {
        match (byte, in_text) {
            (b'"', _) => in_text = !in_text,
            (b'\\', true) => drop(bytes.next()),
            (b'[' | b'{', false) if depth == DEEPEST => return true,
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}

/// A panic in `Deserialize` is an error like any other, or one value would end every receiver.
pub(super) fn decode<T: DeserializeOwned>(bytes: Vec<u8>) -> Result<T, DecodeError> {
    let cause = match catch_unwind(|| serde_json::from_slice(&bytes)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(cause)) => cause.to_string(),
        Err(_) => "its `Deserialize` panicked".into(),
    };
    Err(DecodeError { bytes, cause })
}
