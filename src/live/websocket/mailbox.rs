//! The messages that wait between a handler and its connection, in both directions.

use super::Message;
use crate::sys::lock;
use crate::topics::{Published, Subscription};
use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use tokio::sync::Notify;

/// Messages queued for the client before a sender waits.
const QUEUE: usize = 4;
/// Bytes that may wait for the handler, counting `OVERHEAD` for each message. Reading pauses past it.
const BACKLOG: usize = 1 << 20;
const OVERHEAD: usize = 64;

#[derive(Debug, Default)]
pub(super) struct Mailbox {
    state: Mutex<State>,
    /// For senders that wait.
    room: Notify,
}

#[derive(Debug, Default)]
struct State {
    incoming: VecDeque<Message>,
    backlog: usize,
    outgoing: VecDeque<Message>,
    forwarded: VecDeque<Subscription>,
    /// Who waits for a message to come in, for room for one, and for one to send.
    handler: Option<Waker>,
    reader: Option<Waker>,
    writer: Option<Waker>,
    /// The handler has dropped its socket.
    is_abandoned: bool,
    is_closed: bool,
}

pub(super) enum Outgoing {
    Sent(Message),
    Published(Arc<Published>),
    /// A forwarded topic has a gap.
    Missed,
}

fn weight(message: &Message) -> usize {
    OVERHEAD
        + match message {
            Message::Text(text) => text.len(),
            Message::Binary(bytes) => bytes.len(),
        }
}

fn wake(waker: &mut Option<Waker>) {
    if let Some(waker) = waker.take() {
        waker.wake();
    }
}

/// The handler's side.
impl Mailbox {
    pub(super) fn poll_receive(&self, waker: &Waker) -> Poll<Option<Message>> {
        let mut state = lock(&self.state);
        let message = state.incoming.pop_front();
        if message.is_none() && !state.is_closed {
            state.handler = Some(waker.clone());
            return Poll::Pending;
        }
        state.backlog -= message.as_ref().map_or(0, weight);
        wake(&mut state.reader);
        Poll::Ready(message)
    }

    /// Whether the socket was still open.
    pub(super) async fn send(&self, message: Message) -> bool {
        loop {
            let room = {
                let mut state = lock(&self.state);
                if state.is_closed {
                    return false;
                }
                if state.outgoing.len() < QUEUE {
                    state.outgoing.push_back(message);
                    wake(&mut state.writer);
                    return true;
                }
                self.room.notified()
            };
            room.await;
        }
    }

    pub(super) fn forward(&self, subscription: Subscription) {
        let mut state = lock(&self.state);
        if !state.is_closed {
            state.forwarded.push_back(subscription);
            wake(&mut state.writer);
        }
    }

    pub(super) fn abandon(&self) {
        let mut state = lock(&self.state);
        (state.is_abandoned, state.incoming, state.backlog) = (true, VecDeque::new(), 0);
        wake(&mut state.reader);
        wake(&mut state.writer);
    }
}

/// The connection's side.
impl Mailbox {
    /// Whether there is room for another. If not, `waker` is told when there may be.
    pub(super) fn deliver(&self, message: Message, waker: &Waker) -> bool {
        let mut state = lock(&self.state);
        if !state.is_abandoned {
            state.backlog += weight(&message);
            state.incoming.push_back(message);
            wake(&mut state.handler);
        }
        state.has_room(waker)
    }

    pub(super) fn has_room(&self, waker: &Waker) -> bool {
        lock(&self.state).has_room(waker)
    }

    pub(super) fn is_abandoned(&self) -> bool {
        lock(&self.state).is_abandoned
    }

    /// Gives what waits to `take`, for as long as that says it wants more. If that is all of it, `waker` is told of the next.
    pub(super) fn take_outgoing(&self, waker: &Waker, mut take: impl FnMut(Outgoing) -> bool) {
        let mut state = lock(&self.state);
        if state.outgoing.len() == QUEUE {
            self.room.notify_waiters();
        }
        let mut wants_more = true;
        while wants_more && let Some(message) = state.outgoing.pop_front() {
            wants_more = take(Outgoing::Sent(message));
        }
        for subscription in &state.forwarded {
            while wants_more && let Poll::Ready(message) = subscription.poll_shared(waker) {
                wants_more = take(message.map_or(Outgoing::Missed, Outgoing::Published));
            }
        }
        if wants_more {
            state.writer.get_or_insert_with(|| waker.clone());
        } else {
            // A busy topic must not keep the others waiting.
            let turn = state.forwarded.len().min(1);
            state.forwarded.rotate_left(turn);
        }
    }

    /// Refuses further messages. Those that have been sent can still be taken.
    pub(super) fn close(&self) {
        let mut state = lock(&self.state);
        (state.is_closed, state.forwarded) = (true, VecDeque::new());
        wake(&mut state.handler);
        self.room.notify_waiters();
    }
}

impl State {
    fn has_room(&mut self, waker: &Waker) -> bool {
        if self.backlog >= BACKLOG {
            self.reader = Some(waker.clone());
        }
        self.backlog < BACKLOG
    }
}
