//! The generated protobuf types, and their conversions to and from the model.

pub(crate) mod chunks;
mod client;
pub(crate) mod history;
pub(crate) mod input;
mod lookup;
pub(crate) mod output;
pub(crate) mod overrides;
pub(crate) mod patch;
pub(crate) mod reflection;
pub(crate) mod trace;
pub(crate) mod warnings;

pub(crate) use client::{Client, WORKSPACE_HEADER};

pub(crate) mod v1 {
    tonic::include_proto!("rotable.v1");

    /// Leaves out the secret.
    impl std::fmt::Debug for CreateKeyResponse {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.debug_struct("CreateKeyResponse").field("key", &self.key).finish_non_exhaustive()
        }
    }
}
