//! The memory that request bodies may take together (`max_body_memory`).
//!
//! A body counts for the bytes that have arrived, never for the length it declares, so holding memory costs a
//! client as much as it costs the server. A body that has swollen in inflating breaks that rule, so such bodies get only
//! half of the budget. When the budget is full, one unfinished body is refused to make room.
//! No body waits for a slow client: on HTTP/2, unread bodies would use up the window that the others need.

use crate::error::{Error, Result};
use crate::response::Body;
use crate::sys::clock::Instant;
use crate::sys::lock;
use bytes::Bytes;
use rustc_hash::FxHashMap;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::time::Duration;

/// A body up to this size is not counted, so an ordinary form takes no shared lock.
pub(crate) const UNCOUNTED: usize = 16 << 10;
/// Bodies up to this size share `SMALL_RESERVE` beyond the budget, so large ones cannot crowd them out.
const SMALL: usize = 128 << 10;
const SMALL_RESERVE: usize = 16 << 20;
const ORDINARY_LOAD: usize = 8 << 20;
/// A body's pace is the time that it takes to send this many bytes.
const STRIDE: usize = 64 << 10;
/// A difference in pace below this may be only the scheduler's doing.
const JITTER: Duration = Duration::from_millis(50);

#[derive(Debug)]
pub(crate) struct BodyBudget {
    limit: usize,
    ledger: Mutex<Ledger>,
}

#[derive(Debug, Default)]
struct Ledger {
    /// By an id that rises with each new body.
    bodies: FxHashMap<u64, Counted>,
    last_id: u64,
    total: usize,
    /// The bodies that wait for a refused one to give up its memory.
    waiting: Vec<Waker>,
}

#[derive(Debug)]
struct Counted {
    held: usize,
    /// What it is expected to hold in the end.
    size: usize,
    stage: Stage,
    is_swollen: bool,
    started: Instant,
    strides: u32,
    last_stride: Instant,
    /// Wakes its request if it is refused.
    waker: Waker,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Arriving,
    Complete,
    Refused,
}

impl Counted {
    fn is_small(&self) -> bool {
        self.size <= SMALL
    }

    /// Its average, unless it has been stalled for longer than that.
    fn pace(&self, now: Instant) -> Duration {
        let average = now.duration_since(self.started) / self.strides.max(1);
        average.max(now.duration_since(self.last_stride))
    }
}

impl BodyBudget {
    pub(crate) fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { limit, ledger: Mutex::default() })
    }

    #[cfg_attr(core_alone, expect(unused, reason = "for metrics"))]
    pub(crate) fn held(&self) -> usize {
        lock(&self.ledger).total
    }

    /// Whether `body` can hold `bytes` beside `others`.
    fn has_room<'a>(&self, body: &Counted, bytes: usize, others: impl Iterator<Item = &'a Counted>) -> bool {
        let (mut small, mut large, mut swollen) = (0, 0, 0);
        for other in others {
            if other.is_small() {
                small += other.held;
            } else {
                large += other.held;
            }
            if other.is_swollen {
                swollen += other.held;
            }
        }
        // The only large body is held to its route's limit alone.
        let is_exempt = if body.is_small() { small + bytes <= SMALL_RESERVE } else { large == 0 };
        let is_past_half = body.is_swollen && swollen + bytes > self.limit / 2;
        is_exempt || (small + large + bytes <= self.limit && !is_past_half)
    }

    /// Lets the body `id` hold `bytes`, refusing another if need be. It is pending until that one has gone.
    fn grow(&self, ledger: &mut Ledger, id: u64, bytes: usize) -> Poll<Result<()>> {
        loop {
            let body = &ledger.bodies[&id];
            if body.stage == Stage::Refused {
                return Poll::Ready(Err(refusal()));
            }
            let total = ledger.total - body.held + bytes;
            if (total <= self.limit && !body.is_swollen) || self.has_room(body, bytes, ledger.others(id)) {
                ledger.total = total;
                ledger.bodies.entry(id).and_modify(|body| body.held = bytes);
                return Poll::Ready(Ok(()));
            }
            if self.has_room(body, bytes, ledger.others(id).filter(|other| other.stage != Stage::Refused)) {
                return Poll::Pending;
            }
            let chosen = ledger.next_to_refuse(id, bytes);
            ledger.bodies.entry(chosen).and_modify(|body| {
                body.stage = Stage::Refused;
                body.waker.wake_by_ref();
            });
        }
    }
}

impl Ledger {
    fn others(&self, id: u64) -> impl Iterator<Item = &Counted> {
        self.bodies.iter().filter(move |(other, _)| **other != id).map(|(_, body)| body)
    }

    /// Chooses the body that makes room when `asking` wants `bytes`. It can be that one itself.
    ///
    /// A swollen one goes first. Next is one that is clearly slower, and of those the one that wastes the most memory.
    /// Otherwise the largest goes, and of equals the newest, so that under a crowd of honest uploads some always finish.
    fn next_to_refuse(&self, asking: u64, bytes: usize) -> u64 {
        let held_by_small: usize =
            self.others(asking).filter(|body| body.is_small()).map(|body| body.held).sum();
        let wanted_by_small = if self.bodies[&asking].is_small() { bytes } else { 0 };
        let spares_small = held_by_small + wanted_by_small <= SMALL_RESERVE;
        let candidates = self
            .bodies
            .iter()
            .filter(|(_, body)| body.stage == Stage::Arriving && !(spares_small && body.is_small()));

        let now = Instant::now();
        let slow = self.bodies[&asking].pace(now) * 2 + JITTER;
        let slowest = candidates
            .clone()
            .filter(|(_, body)| body.pace(now) > slow)
            .max_by_key(|(_, body)| body.pace(now).as_millis() * body.held as u128);
        let by_size = |(id, body): &(&u64, &Counted)| (body.size, **id);
        let swollen = candidates.clone().filter(|(_, body)| body.is_swollen).max_by_key(by_size);
        let chosen = swollen.or(slowest).or_else(|| candidates.max_by_key(by_size));
        chosen.map_or(asking, |(id, _)| *id)
    }
}

fn refusal() -> Error {
    Error::new(503, "the server has no memory for this body now (max_body_memory); try again")
}

/// One body's part of the budget, which it gives back when dropped.
#[derive(Debug)]
pub(crate) struct BodyShare {
    budget: Arc<BodyBudget>,
    /// `None` until it holds more than `UNCOUNTED`.
    id: Option<u64>,
    declared: usize,
    /// What it held when it was last reopened.
    earlier: usize,
    /// Set by `inflate`: it holds many times what its client has sent.
    pub(crate) is_swollen: bool,
    /// Bytes received since the last whole stride.
    received: usize,
}

impl BodyShare {
    /// `declared` is how much the body is known to need, or 0.
    pub(crate) fn new(budget: &Arc<BodyBudget>, declared: usize) -> Self {
        Self { budget: Arc::clone(budget), id: None, declared, earlier: 0, is_swollen: false, received: 0 }
    }

    /// Goes on with a complete body, for something that is made from it. What it holds then comes on top.
    pub(crate) fn reopen(&mut self) {
        self.declared = 0;
        let held = self.with_entry(|body| {
            body.stage = Stage::Arriving;
            body.held
        });
        self.earlier = held.unwrap_or(0);
    }

    /// Gives back what it has taken since it was reopened, after a failure.
    pub(crate) fn give_back(&mut self) {
        self.release(|bodies, id| {
            let body = bodies.get_mut(&id)?;
            body.stage = Stage::Complete;
            Some(std::mem::replace(&mut body.held, self.earlier) - self.earlier)
        });
    }

    /// `free` says how many bytes it has taken out of this body's entry.
    fn release(&self, free: impl FnOnce(&mut FxHashMap<u64, Counted>, u64) -> Option<usize>) {
        let Some(id) = self.id else { return };
        let mut ledger = lock(&self.budget.ledger);
        ledger.total -= free(&mut ledger.bodies, id).unwrap_or(0);
        let waiting = std::mem::take(&mut ledger.waiting);
        drop(ledger);
        waiting.into_iter().for_each(Waker::wake);
    }

    pub(crate) fn declared(&self) -> usize {
        self.declared
    }

    /// Whether this body is counted, and all bodies together hold more than an ordinary load does.
    pub(crate) fn is_under_pressure(&self) -> bool {
        self.id.is_some() && lock(&self.budget.ledger).total > ORDINARY_LOAD
    }

    /// The next piece of `body`, or a 503 if it is refused in the meantime.
    pub(crate) async fn receive(&mut self, body: &mut Body) -> Result<Option<Bytes>> {
        let mut next = pin!(body.chunk());
        let piece = poll_fn(|task| {
            let is_refused = self.with_entry(|body| {
                body.waker.clone_from(task.waker());
                body.stage == Stage::Refused
            });
            if is_refused == Some(true) { Poll::Ready(Err(refusal())) } else { next.as_mut().poll(task) }
        })
        .await?;

        self.received += piece.as_ref().map_or(0, Bytes::len);
        let strides = (self.received / STRIDE) as u32;
        if strides > 0 {
            self.received %= STRIDE;
            self.with_entry(|body| {
                body.strides = body.strides.saturating_add(strides);
                body.last_stride = Instant::now();
            });
        }
        Ok(piece)
    }

    /// Asks to hold `bytes` in all, since it was made or reopened.
    pub(crate) async fn hold(&mut self, bytes: usize) -> Result<()> {
        let bytes = self.earlier + bytes;
        if bytes <= UNCOUNTED {
            return Ok(());
        }
        poll_fn(|task| {
            let ledger = &mut *lock(&self.budget.ledger);
            let id = *self.id.get_or_insert_with(|| {
                ledger.last_id += 1;
                ledger.last_id
            });
            let body = ledger.bodies.entry(id).or_insert_with(|| Counted {
                held: 0,
                size: self.declared,
                stage: Stage::Arriving,
                is_swollen: false,
                started: Instant::now(),
                strides: 0,
                last_stride: Instant::now(),
                waker: task.waker().clone(),
            });
            body.size = body.size.max(bytes);
            body.is_swollen = self.is_swollen;
            let grown = self.budget.grow(ledger, id, bytes);
            if grown.is_pending() {
                ledger.waiting.push(task.waker().clone());
            }
            grown
        })
        .await
    }

    /// Keeps the memory until this is dropped, unless the body has just been refused.
    pub(crate) fn complete(&mut self) -> Result<()> {
        let is_refused = self.with_entry(|body| {
            if body.stage == Stage::Arriving {
                body.stage = Stage::Complete;
            }
            body.stage == Stage::Refused
        });
        if is_refused == Some(true) { Err(refusal()) } else { Ok(()) }
    }

    fn with_entry<R>(&self, change: impl FnOnce(&mut Counted) -> R) -> Option<R> {
        let id = self.id?;
        lock(&self.budget.ledger).bodies.get_mut(&id).map(change)
    }
}

impl Drop for BodyShare {
    fn drop(&mut self) {
        self.release(|bodies, id| bodies.remove(&id).map(|body| body.held));
    }
}
