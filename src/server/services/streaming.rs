//! Writes a streamed response as straight-line code.

use futures_util::stream::{self, BoxStream};
use futures_util::{FutureExt, StreamExt};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Response, Status};

use super::Reply;

pub(super) type Stream<T> = BoxStream<'static, Result<T, Status>>;

pub(super) struct Outbox<T>(mpsc::Sender<Result<T, Status>>);

impl<T> Outbox<T> {
    pub(super) async fn send(&self, message: T) {
        // The receiver outlives the writer, which it drives.
        let _ = self.0.send(Ok(message)).await;
    }
}

/// The reader drives `write`: it runs no further ahead than two messages, and stops when the
/// reader hangs up.
pub(super) fn respond<T, F>(write: impl FnOnce(Outbox<T>) -> F) -> Reply<Stream<T>>
where
    T: Send + 'static,
    F: Future<Output = Result<(), Status>> + Send + 'static,
{
    let (sender, receiver) = mpsc::channel(2);
    let writing = write(Outbox(sender.clone()));
    let writer = async move {
        if let Err(status) = writing.await {
            let _ = sender.send(Err(status)).await;
        }
    };
    let writer = writer.into_stream().filter_map(|()| async { None });
    Ok(Response::new(stream::select(writer, ReceiverStream::new(receiver)).boxed()))
}
