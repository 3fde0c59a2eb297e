//! Keeps a panic in users' code from spreading.

use crate::error::Error;
use std::any::Any;
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::Poll;

/// Runs `future`. If it panics, the output is what `failed` makes of that 500.
#[inline]
pub(crate) fn caught<F: Future + Unpin>(
    mut future: F,
    failed: impl Fn(Error) -> F::Output,
) -> impl Future<Output = F::Output> {
    poll_fn(move |task| {
        catch_unwind(AssertUnwindSafe(|| Pin::new(&mut future).poll(task)))
            .unwrap_or_else(|panic| Poll::Ready(failed(panic_error(&*panic))))
    })
}

#[cold]
pub(crate) fn panic_error(panic: &(dyn Any + Send)) -> Error {
    let text =
        panic.downcast_ref::<&str>().copied().or_else(|| panic.downcast_ref::<String>().map(String::as_str));
    Error::from(format!("panicked: {}", text.unwrap_or("no message")))
}

/// Locks whether or not a holder panicked: users' code never runs while guarded data is half changed.
pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
