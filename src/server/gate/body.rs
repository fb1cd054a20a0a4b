//! Bodies that can be cut off, and that say how their call ended.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use http::HeaderMap;
use http_body::{Body as HttpBody, Frame};
use tokio::sync::OwnedSemaphorePermit;
use tonic::body::Body;
use tonic::{Code, Status};

use crate::server::metrics::CallCounts;

type Polled = Poll<Option<Result<Frame<Bytes>, Status>>>;

/// A body that fails with the status that `cut` gives, if that comes before its end.
pub(super) struct Interruptible {
    inner: Body,
    cut: Option<BoxFuture<'static, Status>>,
}

impl Interruptible {
    pub(super) fn wrap(inner: Body, cut: impl Future<Output = Status> + Send + 'static) -> Body {
        Body::new(Self { inner, cut: Some(cut.boxed()) })
    }
}

impl HttpBody for Interruptible {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Polled {
        if let Some(Poll::Ready(status)) = self.cut.as_mut().map(|cut| cut.poll_unpin(context)) {
            (self.inner, self.cut) = (Body::empty(), None);
            return Poll::Ready(Some(Err(status)));
        }
        Pin::new(&mut self.inner).poll_frame(context)
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_end_stream()
    }
}

/// An RPC in progress. It is counted, by its final code, when it is dropped.
pub(super) struct Call {
    pub(super) method: &'static str,
    pub(super) counts: CallCounts,
    pub(super) code: Code,
    pub(super) stream_permit: Option<OwnedSemaphorePermit>,
}

impl Call {
    pub(super) fn note_status(&mut self, headers: &HeaderMap) {
        if let Some(code) = headers.get(Status::GRPC_STATUS) {
            self.code = Code::from_bytes(code.as_bytes());
        }
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.counts.count(self.method, self.code);
    }
}

/// An RPC's response, which always ends in a status.
pub(super) struct Answer {
    pub(super) inner: Body,
    pub(super) call: Call,
}

impl HttpBody for Answer {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Polled {
        let frame = match ready!(Pin::new(&mut self.inner).poll_frame(context)) {
            None => return Poll::Ready(None),
            Some(Ok(frame)) => frame,
            Some(Err(status)) => {
                let mut trailers = HeaderMap::new();
                status.add_header(&mut trailers)?;
                Frame::trailers(trailers)
            }
        };
        if let Some(trailers) = frame.trailers_ref() {
            self.call.note_status(trailers);
            self.inner = Body::empty();
        }
        Poll::Ready(Some(Ok(frame)))
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_end_stream()
    }
}
