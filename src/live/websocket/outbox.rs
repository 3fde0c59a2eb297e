//! What waits to be sent on a WebSocket: its senders' messages, its topics' messages, and at last the close frame.

use crate::sys::channel::Receiver;
use crate::topics::{Entry, Subscription};
use std::collections::VecDeque;
use std::task::{Context, Poll, Waker, ready};
use tungstenite::protocol::CloseFrame;
use tungstenite::protocol::frame::Frame;
use tungstenite::protocol::frame::coding::{CloseCode, Data, OpCode};

/// The bytes that the senders may have queued, and that each topic may send in one turn.
pub(super) const TURN: usize = 64 << 10;

#[derive(Debug)]
pub(super) struct Outbox {
    sent: Receiver<Frame>,
    topics: Vec<Subscription>,
    /// What is left of the present round, in which the senders and each topic have one turn.
    round: VecDeque<Frame>,
    /// Set once it is closed.
    close_frame: Option<CloseFrame>,
    writer: Waker,
}

impl Outbox {
    pub(super) fn new(sent: Receiver<Frame>) -> Self {
        Self {
            sent,
            topics: Vec::new(),
            round: VecDeque::new(),
            close_frame: None,
            writer: Waker::noop().clone(),
        }
    }

    pub(super) fn forward(&mut self, topic: Subscription) {
        if self.close_frame.is_none() {
            self.topics.push(topic);
            self.writer.wake_by_ref();
        }
    }

    pub(super) fn poll_frame(&mut self, task: &mut Context<'_>) -> Poll<Frame> {
        self.writer.clone_from(task.waker());
        if self.round.is_empty() {
            // Taken first and written last, so that they never overtake a message that was sent before them.
            let published = self.take_published(task.waker());
            self.round = self.sent.take_all().chain(published).collect();
        }
        if let Some(frame) = self.round.pop_front() {
            return Poll::Ready(frame);
        }
        match ready!(self.sent.poll_recv(task)) {
            Some(frame) => Poll::Ready(frame),
            None if self.topics.is_empty() => {
                // This code stands for a client's close frame that had none, and is never sent itself.
                Poll::Ready(Frame::close(
                    self.close_frame.clone().filter(|frame| frame.code != CloseCode::Status),
                ))
            }
            None => Poll::Pending,
        }
    }

    fn take_published(&mut self, waker: &Waker) -> Vec<Frame> {
        let (mut frames, mut has_gap) = (Vec::new(), false);
        self.topics.retain(|topic| {
            let mut len = 0;
            while len < TURN
                && let Poll::Ready(entry) = topic.poll_entry(waker)
            {
                let Some(Entry::Message(message)) = entry else {
                    has_gap |= entry.is_some();
                    return false;
                };
                let json = message.json();
                len += super::weight(json.len());
                frames.push(Frame::message(json, OpCode::Data(Data::Text), true));
            }
            true
        });
        if has_gap {
            // The client must learn of the gap, even if the socket is closing for another reason.
            self.close_frame = None;
            self.close(CloseCode::Again);
        }
        frames
    }

    /// Refuses further messages. The close frame follows those that were sent or published before. The first code counts.
    pub(super) fn close(&mut self, code: CloseCode) {
        self.close_frame.get_or_insert(CloseFrame { code, reason: "".into() });
        self.sent.close();
        self.topics.iter().for_each(Subscription::close);
        self.writer.wake_by_ref();
    }

    /// The same for a client that is leaving or gone, so the messages that wait are dropped.
    pub(super) fn abandon(&mut self, frame: Option<CloseFrame>) {
        self.close_frame = self.close_frame.take().or(frame);
        self.close(CloseCode::Status);
        self.sent.take_all().for_each(drop);
        self.topics.clear();
        self.round.clear();
    }
}
