//! Topics while two programs overlap without Redis. The subscribers move to the new one, so the old one's messages follow.

use super::Topics;
use crate::session::handover::Question;
use crate::sys::lock;
use serde_json::{Value, json};
use tokio::sync::{mpsc, oneshot};

const PUBLISH: &str = "publish";

impl Topics {
    /// From now on each message also goes there. Dropping the receiver undoes that.
    pub(crate) fn hand_over(&self, successor: mpsc::UnboundedSender<Question>) {
        *lock(&self.successor) = Some(successor);
    }

    /// Tells the subscribers here that the other program's messages do not reach them.
    pub(crate) fn report_other_program(&self) {
        if self.relay.is_none() {
            self.local.report_gap();
        }
    }

    /// Delivers a message in this process, and in the one that has taken over from it.
    pub(super) async fn deliver(&self, topic: &str, json: &str) {
        self.local.deliver(topic, json);
        let successor = lock(&self.successor).clone();
        if let Some(successor) = successor {
            // Waiting for the answer keeps messages from piling up. There is none if the new program has failed.
            let (asker, answer) = oneshot::channel();
            let _ = successor.send((json!([PUBLISH, topic, json]), asker));
            let _ = answer.await;
        }
    }

    /// Takes a message from the old program. `None` if the question is about something else.
    pub(crate) async fn answer(&self, question: &Value) -> Option<Value> {
        let (topic, json) =
            question[1].as_str().zip(question[2].as_str()).filter(|_| question[0] == PUBLISH)?;
        self.deliver(topic, json).await;
        Some(true.into())
    }
}
