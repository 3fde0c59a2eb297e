//! What sitelet logs on the test's own thread.

use std::cell::RefCell;
use std::sync::Once;

thread_local! {
    static LINES: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// Starts afresh. The subscriber is for all threads, because tracing decides once per process whether anyone wants a
/// kind of event.
pub(crate) fn record() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| tracing::subscriber::set_global_default(Recorder).unwrap());
    LINES.take();
}

/// Each event's target and fields as one string, with text exactly as it was given.
pub(crate) fn take() -> Vec<String> {
    LINES.take()
}

#[allow(dead_code, reason = "only tests of optional features use it")]
pub(crate) fn logged(work: impl FnOnce()) -> String {
    record();
    work();
    take().join("\n")
}

struct Recorder;

impl tracing::Subscriber for Recorder {
    fn event(&self, event: &tracing::Event<'_>) {
        let mut line = event.metadata().target().to_owned();
        event.record(&mut |field: &tracing::field::Field, value: &dyn std::fmt::Debug| {
            line += &format!(" {field}={value:?}")
        });
        LINES.with_borrow_mut(|lines| lines.push(line));
    }
    fn enabled(&self, _: &tracing::Metadata<'_>) -> bool {
        true
    }
    fn new_span(&self, _: &tracing::span::Attributes<'_>) -> tracing::Id {
        tracing::Id::from_u64(1)
    }
    fn record(&self, _: &tracing::Id, _: &tracing::span::Record<'_>) {}
    fn record_follows_from(&self, _: &tracing::Id, _: &tracing::Id) {}
    fn enter(&self, _: &tracing::Id) {}
    fn exit(&self, _: &tracing::Id) {}
}
