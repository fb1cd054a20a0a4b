//! Commits together the submits and finishes that arrive while the last commit is on its way to
//! the disk. Nothing waits for a group to fill, and nothing is answered before it is durable.

use std::sync::Arc;

use tokio::sync::{mpsc, oneshot};

use super::database::ROWS_PER_STATEMENT;
use super::signals::Change;
use super::{Completion, Error, NewJob, Result, Store, Submitted, finish, retry_collisions};
use crate::api::v1::JobState;

pub(super) enum Write {
    Submit(Arc<str>, Box<NewJob>, oneshot::Sender<Result<Submitted>>),
    Finish(Arc<Completion>, oneshot::Sender<Result<JobState>>),
}

/// One answer for each submit, and one for each finish, in the order of the writes.
type Answers = (Vec<Result<Submitted>>, Vec<Result<JobState>>);

impl Store {
    pub(crate) async fn submit(&self, job: NewJob) -> Result<Submitted> {
        self.enqueue(|answer| Write::Submit(Arc::clone(&self.workspace), Box::new(job), answer))
            .await
    }

    /// Returns the job's final state.
    pub(crate) async fn finish(&self, completion: Arc<Completion>) -> Result<JobState> {
        self.enqueue(|answer| Write::Finish(completion, answer)).await
    }

    async fn enqueue<T>(
        &self,
        write: impl FnOnce(oneshot::Sender<Result<T>>) -> Write,
    ) -> Result<T> {
        let closed = || Error::Unavailable("it is being closed".to_owned());
        let (sender, answer) = oneshot::channel();
        self.writes.send(write(sender)).await.map_err(|_| closed())?;
        answer.await.map_err(|_| closed())?
    }

    pub(super) async fn commit_groups(self, mut writes: mpsc::Receiver<Write>) {
        let mut group = Vec::new();
        while writes.recv_many(&mut group, 2 * ROWS_PER_STATEMENT).await > 0 {
            match self.commit_group(&group).await {
                Ok(answers) => answer(group.drain(..), answers),
                Err(error @ Error::Unavailable(_)) => {
                    group.drain(..).for_each(|write| write.fail(&error))
                }
                // One write must not take the others down with it.
                Err(_) => {
                    for write in group.drain(..) {
                        let alone = std::slice::from_ref(&write);
                        match retry_collisions(|| self.commit_group(alone)).await {
                            Ok(answers) => answer([write].into_iter(), answers),
                            Err(error) => write.fail(&error),
                        }
                    }
                }
            }
        }
    }

    async fn commit_group(&self, group: &[Write]) -> Result<Answers> {
        let (mut jobs, mut completions) = (Vec::new(), Vec::new());
        for write in group {
            match write {
                Write::Submit(workspace, job, _) => jobs.push((workspace, &**job)),
                Write::Finish(completion, _) => completions.push(&**completion),
            }
        }
        let mut tx = self.database.begin().await?;
        let mut endings = Vec::new();
        let (submitted, charges) = self.add_jobs(&mut tx, &jobs, &mut endings).await?;
        let finished = finish::complete(&mut tx, &completions, &mut endings).await?;
        let sealed = finish::seal_and_charge(&mut tx, endings, charges).await?;
        let mut changes: Vec<_> = sealed.into_iter().map(Change::Finished).collect();
        if submitted.iter().any(|outcome| matches!(outcome, Ok(Submitted::Queued(_)))) {
            changes.push(Change::Queued);
        }
        self.commit(tx, changes).await?;
        Ok((submitted, finished))
    }
}

fn answer(writes: impl Iterator<Item = Write>, answers: Answers) {
    let (mut submitted, mut finished) = (answers.0.into_iter(), answers.1.into_iter());
    for write in writes {
        match write {
            Write::Submit(.., caller) => tell(caller, submitted.next()),
            Write::Finish(_, caller) => tell(caller, finished.next()),
        }
    }
}

fn tell<T>(caller: oneshot::Sender<T>, answer: Option<T>) {
    if let Some(answer) = answer {
        // A caller that has gone needs no answer.
        let _ = caller.send(answer);
    }
}

impl Write {
    fn fail(self, error: &Error) {
        answer([self].into_iter(), (vec![Err(error.clone())], vec![Err(error.clone())]));
    }
}
