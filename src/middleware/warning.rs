use std::io::Write;
use tracing::subscriber::NoSubscriber;

/// Logs a warning that must not be missed. Without a subscriber it goes to standard error, however the site is run.
pub(super) fn warn(message: &str) {
    if tracing::dispatcher::get_default(|dispatch| dispatch.is::<NoSubscriber>()) {
        let _ = writeln!(std::io::stderr(), "sitelet: warning: {message}");
    } else {
        tracing::warn!(target: "sitelet", "{message}");
    }
}
