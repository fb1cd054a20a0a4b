//! Page sizes, and tokens that are good only for the request that they came from.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use prost::Message;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use tonic::Status;

use crate::server::status::invalid;

/// Leaves room under gRPC's 4 MiB for one more chunk or job.
pub(super) const MOST_PAGE_BYTES: usize = 3 << 20;
const SEAL_BYTES: usize = 6;

pub(super) fn list_size(asked: u32) -> u32 {
    if asked == 0 { 50 } else { asked.min(500) }
}

pub(super) fn row_page_size(asked: u32) -> usize {
    if asked == 0 { 1000 } else { asked.min(10_000) as usize }
}

/// Writes and reads the places that one listing can go on from.
pub(super) struct Tokens(Sha256);

impl Tokens {
    /// `scope` holds all that must stay the same from page to page.
    pub(super) fn new(scope: &impl Message) -> Self {
        Self(Sha256::new_with_prefix(scope.encode_to_vec()))
    }

    pub(super) fn write(&self, place: &impl Serialize) -> String {
        let mut bytes = serde_json::to_vec(place).expect("a place holds only text and numbers");
        bytes.extend(self.seal(&bytes));
        BASE64_URL_SAFE_NO_PAD.encode(bytes)
    }

    /// An empty token gives no place.
    pub(super) fn read<T: DeserializeOwned>(
        &self,
        field: &str,
        token: &str,
    ) -> Result<Option<T>, Status> {
        if token.is_empty() {
            return Ok(None);
        }
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(token).unwrap_or_default();
        bytes
            .split_last_chunk::<SEAL_BYTES>()
            .filter(|&(place, seal)| *seal == self.seal(place))
            .and_then(|(place, _)| serde_json::from_slice(place).ok())
            .map(Some)
            .ok_or_else(|| invalid(field, "is not one that this same request returned"))
    }

    /// Cuts `found`, which was fetched with one to spare, to a page, and gives the next one's token.
    pub(super) fn cut<T: Message, P: Serialize>(
        &self,
        found: &mut Vec<T>,
        size: u32,
        place_after: impl Fn(&T) -> P,
    ) -> String {
        let mut bytes = 0;
        let fits = |entry: &&T| {
            let before = bytes;
            bytes += entry.encoded_len();
            before < MOST_PAGE_BYTES
        };
        let kept = found.iter().take(size as usize).take_while(fits).count();
        let more = kept < found.len();
        found.truncate(kept);
        found.last().filter(|_| more).map(|last| self.write(&place_after(last))).unwrap_or_default()
    }

    fn seal(&self, place: &[u8]) -> [u8; SEAL_BYTES] {
        let hash = self.0.clone().chain_update(place).finalize();
        std::array::from_fn(|index| hash[index])
    }
}
