//! A channel that is bounded by weight, and in which a waiting sender holds up nobody.
//!
//! tokio's bounded channel reserves room for the sender that has waited longest. If user code leaves that `send`
//! unpolled, as a `select!` does while another branch runs, the other senders would wait for ever.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Poll};
use tokio::sync::{Notify, mpsc};
use tokio::task::coop::{consume_budget, cooperative};

#[derive(Clone, Debug)]
pub(crate) struct Sender<T> {
    items: mpsc::UnboundedSender<(T, usize)>,
    load: Arc<Load>,
}

#[derive(Debug)]
pub(crate) struct Receiver<T> {
    items: mpsc::UnboundedReceiver<(T, usize)>,
    load: Arc<Load>,
}

#[derive(Debug)]
struct Load {
    weight: AtomicUsize,
    capacity: usize,
    /// Told when the weight falls below the capacity, or the channel closes.
    room: Notify,
}

pub(crate) fn channel<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = mpsc::unbounded_channel();
    let load = Arc::new(Load { weight: 0.into(), capacity, room: Notify::new() });
    (Sender { items: sender, load: Arc::clone(&load) }, Receiver { items: receiver, load })
}

impl<T> Sender<T> {
    /// Waits while the channel is full. False if it is closed. A cancelled call sends nothing.
    ///
    /// Once there is room, every waiting sender adds its item, so a busy one cannot starve the others.
    pub(crate) async fn send(&self, item: T, weight: usize) -> bool {
        let room = self.load.room.notified();
        if self.load.weight.load(SeqCst) >= self.load.capacity && !self.items.is_closed() {
            room.await;
        }
        self.load.weight.fetch_add(weight, SeqCst);
        let is_sent = self.items.send((item, weight)).is_ok();
        // A loop that sends yields when the channel is full. One that ignores failures must yield too.
        if !is_sent {
            consume_budget().await;
        }
        is_sent
    }

    pub(crate) async fn closed(&self) {
        cooperative(self.items.closed()).await;
    }
}

impl<T> Receiver<T> {
    pub(crate) fn poll_recv(&mut self, task: &mut Context<'_>) -> Poll<Option<T>> {
        self.items.poll_recv(task).map(|item| item.map(|item| self.unload(item)))
    }

    /// The items that are waiting now.
    #[cfg(feature = "websocket")]
    pub(crate) fn take_all(&mut self) -> impl Iterator<Item = T> {
        (0..self.items.len()).map_while(|_| self.items.try_recv().ok().map(|item| self.unload(item)))
    }

    fn unload(&self, (item, weight): (T, usize)) -> T {
        let before = self.load.weight.fetch_sub(weight, SeqCst);
        if before >= self.load.capacity && before - weight < self.load.capacity {
            self.load.room.notify_waiters();
        }
        item
    }

    /// Refuses further items. Those that have been accepted can still be taken.
    pub(crate) fn close(&mut self) {
        self.items.close();
        self.load.room.notify_waiters();
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        self.close();
    }
}
