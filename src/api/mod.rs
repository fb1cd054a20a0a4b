//! The generated protobuf types, and their conversions to and from the model.

mod client;
pub(crate) mod reflection;

pub(crate) use client::Client;

pub(crate) mod v1 {
    tonic::include_proto!("rotable.v1");
}
