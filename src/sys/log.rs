//! Where a site's messages go: to `tracing`, or to standard error when nobody else would see them.

use std::fmt::Arguments;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use tracing::subscriber::NoSubscriber;

#[derive(Clone, Debug, Default)]
pub(crate) struct Log {
    falls_back: Arc<AtomicBool>,
}

#[cfg_attr(core_alone, expect(unused, reason = "for server, which prints and informs"))]
impl Log {
    /// From now on, prints whatever no subscriber takes.
    pub(crate) fn fall_back_to_stderr(&self) {
        self.falls_back.store(true, Ordering::Relaxed);
    }

    pub(crate) fn info(&self, message: Arguments<'_>) {
        self.emit("", message, |line| tracing::info!(target: "sitelet", "{line}"));
    }

    pub(crate) fn warn(&self, message: Arguments<'_>) {
        self.emit("warning: ", message, |line| tracing::warn!(target: "sitelet", "{line}"));
    }

    pub(crate) fn error(&self, message: Arguments<'_>) {
        self.emit("error: ", message, |line| tracing::error!(target: "sitelet", "{line}"));
    }

    fn emit(&self, label: &str, message: Arguments<'_>, trace: impl FnOnce(&str)) {
        let line = one_line(&super::tokens::hidden_in(&message.to_string()));
        let unheard = || tracing::dispatcher::get_default(|dispatch| dispatch.is::<NoSubscriber>());
        if self.falls_back.load(Ordering::Relaxed) && unheard() {
            // `eprintln!` would panic on a closed pipe, and a lost line is no reason to fail a request.
            let _ = std::io::stderr().write_all(format!("sitelet: {label}{line}\n").as_bytes());
        } else {
            trace(&line);
        }
    }
}

/// Escapes control characters, so that a client's text cannot forge a line or drive a terminal.
fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}' | '\u{2029}') {
            line.extend(c.escape_default());
        } else {
            line.push(c);
        }
    }
    line
}
