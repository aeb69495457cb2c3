//! Values as JSON.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{DecodeError, Error, ErrorKind};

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
    Ok(bytes)
}

pub(super) fn decode<T: DeserializeOwned>(bytes: Vec<u8>) -> Result<T, DecodeError> {
    serde_json::from_slice(&bytes).map_err(|cause| DecodeError {
        cause: cause.to_string(),
        bytes,
    })
}
