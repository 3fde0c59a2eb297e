//! What waits to be sent on a WebSocket: its senders' messages, its topics' messages, and at last the close frame.

use crate::sys::channel::Receiver;
use crate::topics::{Entry, Subscription};
use std::task::{Context, Poll, Waker, ready};
use tokio::sync::mpsc::UnboundedReceiver;
use tungstenite::protocol::CloseFrame;
use tungstenite::protocol::frame::Frame;
use tungstenite::protocol::frame::coding::{CloseCode, Data, OpCode};

/// The bytes that the senders may have queued, and that each topic may send in one turn.
pub(super) const TURN: usize = 64 << 10;

pub(super) struct Outbox {
    sent: Receiver<Frame>,
    new_topics: UnboundedReceiver<Subscription>,
    topics: Vec<Subscription>,
    close_frame: Option<Frame>,
    writer: Waker,
}

pub(super) fn close_frame(code: CloseCode) -> Frame {
    Frame::close(Some(CloseFrame { code, reason: "".into() }))
}

impl Outbox {
    pub(super) fn new(sent: Receiver<Frame>, new_topics: UnboundedReceiver<Subscription>) -> Self {
        Self { sent, new_topics, topics: Vec::new(), close_frame: None, writer: Waker::noop().clone() }
    }

    /// The next frames to write. The senders and each topic get a turn in them, so none can hold up another.
    pub(super) fn poll_frames(&mut self, task: &mut Context<'_>) -> Poll<Vec<Frame>> {
        self.writer.clone_from(task.waker());
        // Taken first and written last, so that they never overtake a message that was sent before them.
        let published = self.take_published(task);
        let mut frames = self.sent.take_all();
        frames.extend(published);
        if frames.is_empty() {
            match ready!(self.sent.poll_recv(task)) {
                Some(frame) => frames.push(frame),
                None if self.topics.is_empty() => frames.extend(self.close_frame.clone()),
                None => return Poll::Pending,
            }
        }
        Poll::Ready(frames)
    }

    fn take_published(&mut self, task: &mut Context<'_>) -> Vec<Frame> {
        while let Poll::Ready(Some(topic)) = self.new_topics.poll_recv(task) {
            self.topics.push(topic);
        }
        let (mut frames, mut has_gap) = (Vec::new(), false);
        self.topics.retain(|topic| {
            let mut len = 0;
            while len < TURN
                && let Poll::Ready(entry) = topic.poll_entry(task.waker())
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
            self.close(close_frame(CloseCode::Again));
        }
        frames
    }

    /// Refuses further messages. `frame` follows those that were sent or published before, unless it is closed already.
    pub(super) fn close(&mut self, frame: Frame) {
        self.close_frame.get_or_insert(frame);
        self.sent.close();
        self.new_topics.close();
        while let Ok(topic) = self.new_topics.try_recv() {
            self.topics.push(topic);
        }
        self.topics.iter().for_each(Subscription::close);
        self.writer.wake_by_ref();
    }
}
