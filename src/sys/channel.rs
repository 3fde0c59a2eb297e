//! A channel that is bounded by weight, and that gives every accepted item after it has been closed.
//!
//! tokio's bounded channel counts only items. Once closed, it also waits for each sender that was promised a place,
//! and user code may never poll that sender again.

use std::sync::Arc;
use std::task::{Context, Poll};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

#[derive(Clone, Debug)]
pub(crate) struct Sender<T> {
    items: mpsc::UnboundedSender<(T, OwnedSemaphorePermit)>,
    room: Arc<Semaphore>,
    capacity: u32,
}

#[derive(Debug)]
pub(crate) struct Receiver<T> {
    items: mpsc::UnboundedReceiver<(T, OwnedSemaphorePermit)>,
    room: Arc<Semaphore>,
}

pub(crate) fn channel<T>(capacity: u32) -> (Sender<T>, Receiver<T>) {
    let ((sender, receiver), room) = (mpsc::unbounded_channel(), Arc::new(Semaphore::new(capacity as usize)));
    (Sender { items: sender, room: Arc::clone(&room), capacity }, Receiver { items: receiver, room })
}

impl<T> Sender<T> {
    /// Waits for room, in turn with other senders. False if the channel is closed.
    ///
    /// An item that weighs more than the capacity takes all of it.
    pub(crate) async fn send(&self, item: T, weight: usize) -> bool {
        let weight = weight.min(self.capacity as usize) as u32;
        let Ok(room) = Arc::clone(&self.room).acquire_many_owned(weight).await else {
            // A closed semaphore never yields, and a loop that ignores the failure must let other tasks run.
            tokio::task::coop::consume_budget().await;
            return false;
        };
        self.items.send((item, room)).is_ok()
    }

    pub(crate) async fn closed(&self) {
        // A loop that calls this again and again must still let other tasks run.
        tokio::task::coop::cooperative(self.items.closed()).await;
    }
}

impl<T> Receiver<T> {
    pub(crate) fn poll_recv(&mut self, task: &mut Context<'_>) -> Poll<Option<T>> {
        self.items.poll_recv(task).map(|item| item.map(|(item, _room)| item))
    }

    /// The items that are waiting now.
    #[cfg(feature = "websocket")]
    pub(crate) fn take_all(&mut self) -> Vec<T> {
        (0..self.items.len()).map_while(|_| self.items.try_recv().ok()).map(|(item, _room)| item).collect()
    }

    pub(crate) fn close(&mut self) {
        self.items.close();
        self.room.close();
    }
}
