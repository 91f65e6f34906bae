//! A pool as one stage of a pipeline.

use super::Pool;
use crate::{error::Error, frame::Decoder};
use std::{
    sync::mpsc::{self, SyncSender},
    thread::{self, JoinHandle},
};

impl Pool {
    /// Has the workers do `work` on each of `items`, and yields the results in the same order, each
    /// as soon as it is ready.
    ///
    /// This is for a live stream. A thread of its own takes the items, and stays about
    /// [`Self::capacity`] of them ahead of the caller. If `work` or `items` panics, the last result
    /// is [`Error::Thread`]. Dropping the results does not wait for `items`, which may be blocked.
    pub fn map_in_order<T: Send + 'static, U: Send + 'static>(
        mut self,
        items: impl Iterator<Item = T> + Send + 'static,
        work: impl Fn(&mut Decoder, T) -> U + Send + Sync + 'static,
    ) -> Result<impl Iterator<Item = Result<U, Error>>, Error> {
        self.check_idle()?;
        // Each result comes back on a channel of its own. Those are queued in the order of the items.
        let (announce, announced) = mpsc::sync_channel(self.capacity());
        let (submit, submitted) = mpsc::channel();
        let mut feeder = Some(spawn(move || {
            for item in items {
                let (deliver, delivered) = mpsc::sync_channel(1);
                if announce.send(delivered).is_err() || submit.send((item, deliver)).is_err() {
                    break;
                }
            }
        })?);
        spawn(move || {
            // A panic shows as a result that never comes.
            _ = self.for_each(
                submitted.into_iter(),
                |decoder, (item, deliver): (T, SyncSender<U>)| {
                    _ = deliver.send(work(decoder, item));
                },
            );
        })?;
        let panicked = || Error::Thread("a stage of the pipeline has panicked".into());
        Ok(std::iter::from_fn(move || {
            let running = feeder.take()?;
            let Ok(delivered) = announced.recv() else {
                return running.join().err().map(|_| Err(panicked()));
            };
            let result = delivered.recv().map_err(|_| panicked());
            feeder = result.is_ok().then_some(running);
            Some(result)
        }))
    }
}

fn spawn(work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>, Error> {
    thread::Builder::new().spawn(work).map_err(|error| Error::Thread(error.to_string()))
}
