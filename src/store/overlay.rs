//! Where the chunks of a patched revision are.
//!
//! Such a revision stores only the chunks that changed, each as a delta from a whole chunk. So
//! however many patches lie between, a chunk is read from two rows at most.

use prost::Message;

use super::{Chunk, Result};
use crate::api::chunks::{RawChunk, Sections};

/// One source for each of the revision's chunks. It is stored, so its tags can never change.
#[derive(Clone, Message)]
pub(super) struct Overlay {
    #[prost(message, repeated, tag = "1")]
    pub(super) sources: Vec<Source>,
}

#[derive(Clone, Copy, Message)]
pub(super) struct Source {
    #[prost(message, required, tag = "1")]
    pub(super) whole: Address,
    #[prost(message, optional, tag = "2")]
    pub(super) delta: Option<Address>,
}

/// A row of `input_chunks`, within one system.
#[derive(Clone, Copy, PartialEq, Message)]
pub(super) struct Address {
    #[prost(uint32, tag = "1")]
    pub(super) revision: u32,
    #[prost(uint32, tag = "2")]
    pub(super) position: u32,
}

impl Overlay {
    /// That of a revision which holds all of its chunks itself.
    pub(super) fn plain(revision: u32, chunk_count: u32) -> Self {
        let own = |position| Source { whole: Address { revision, position }, delta: None };
        Self { sources: (0..chunk_count).map(own).collect() }
    }

    pub(super) fn pack(&self) -> Vec<u8> {
        Chunk::pack(0, &RawChunk { bytes: self.encode_to_vec(), sections: Sections::default() })
            .data
    }

    pub(super) fn unpack(data: Vec<u8>) -> Result<Self> {
        Chunk { position: 0, sections: Sections::default(), data, base: None }.decode()
    }
}
