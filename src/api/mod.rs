//! The generated protobuf types, and their conversions to and from the model.

pub(crate) mod v1 {
    tonic::include_proto!("rotable.v1");
}
