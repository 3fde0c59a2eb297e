//! RAM sessions while two programs overlap. They move to the new one, and the old one's requests reach them there.

use super::{Backend, Sessions};
use crate::error::Result;
use bytes::Bytes;
use serde_json::{Value, json};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{PoisonError, RwLock};
use tokio::sync::{mpsc, oneshot};

/// A call for the program that has the sessions now, and where its answer goes.
pub(crate) type Question = (Value, oneshot::Sender<Value>);

#[derive(Default)]
pub(super) struct Successor {
    /// Lets a read go without the lock. A stale read is harmless, since a write compares it.
    exists: AtomicBool,
    questions: RwLock<Option<mpsc::UnboundedSender<Question>>>,
}

impl Successor {
    #[inline]
    pub(super) fn exists(&self) -> bool {
        self.exists.load(Relaxed)
    }

    /// Makes a change in RAM, unless the sessions have moved. They cannot move meanwhile.
    pub(super) fn unless_moved(&self, change: impl FnOnce() -> bool) -> Option<bool> {
        self.questions.read().unwrap_or_else(PoisonError::into_inner).is_none().then(change)
    }

    /// `None` if it is gone, and then the sessions in this process count again.
    async fn ask(&self, question: Value) -> Option<Value> {
        let questions = self.questions.read().unwrap_or_else(PoisonError::into_inner).clone()?;
        let (sender, answer) = oneshot::channel();
        let _ = questions.send((question, sender));
        let answer = answer.await.ok();
        if answer.is_none() {
            let mut own = self.questions.write().unwrap_or_else(PoisonError::into_inner);
            own.take_if(|own| own.same_channel(&questions));
            self.exists.store(own.is_some(), Relaxed);
        }
        answer
    }

    pub(super) async fn load(&self, id: uuid::Uuid) -> Option<Result<Option<Bytes>>> {
        Some(checked(self.ask(json!(["load", id.to_string()])).await?).map(|answer| as_record(&answer)))
    }

    pub(super) async fn swap(
        &self,
        id: uuid::Uuid,
        old: Option<Bytes>,
        new: Option<Bytes>,
    ) -> Option<Result<bool>> {
        let answer = self.ask(json!(["swap", id.to_string(), as_text(old), as_text(new)])).await?;
        Some(checked(answer).map(|answer| answer == true))
    }
}

fn checked(answer: Value) -> Result<Value> {
    answer.get("error").map_or(Ok(()), |error| Err(format!("the new program's sessions: {error}")))?;
    Ok(answer)
}

fn as_text(record: Option<Bytes>) -> Value {
    record.map(|record| String::from_utf8_lossy(&record).into_owned()).into()
}

fn as_record(text: &Value) -> Option<Bytes> {
    text.as_str().map(|text| Bytes::copy_from_slice(text.as_bytes()))
}

impl Sessions {
    pub(crate) fn are_in_ram(&self) -> bool {
        matches!(self.backend, Backend::Ram(_))
    }

    /// From now on RAM stays as it is, and every use of a session becomes a question. Dropping the receiver undoes that.
    pub(crate) fn hand_over(&self, sender: mpsc::UnboundedSender<Question>) {
        let mut own = self.successor.questions.write().unwrap_or_else(PoisonError::into_inner);
        self.successor.exists.store(true, Relaxed);
        *own = Some(sender);
    }

    /// Answers a question of the program that had the sessions before.
    pub(crate) async fn answer(&self, question: &Value) -> Value {
        let answered = async {
            let id = question[1].as_str().unwrap_or_default().parse()?;
            Result::<Value>::Ok(match question[0].as_str() {
                Some("load") => as_text(self.load(id, true).await?.map(|(record, _)| record)),
                Some("swap") => self.swap(id, as_record(&question[2]), as_record(&question[3])).await?.into(),
                _ => return Err("the question is not known".into()),
            })
        };
        answered.await.unwrap_or_else(|error| json!({"error": format!("{error:?}")}))
    }
}
