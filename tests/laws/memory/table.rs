//! The table of worst-case memory in docs/reliability.md.

use sitelet::Config;

/// The settings that the table depends on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub(super) max_request_len: usize,
    pub(super) max_input_vars: usize,
}

/// Cases are quick under these limits, and the bound is tight.
pub(super) const SMALL: Limits = Limits { max_request_len: 300_000, max_input_vars: 200 };
/// A small body can fill this many fields, which is the default.
pub(super) const MANY_FIELDS: Limits = Limits { max_request_len: 300_000, max_input_vars: 10_000 };
/// A body can have more text than a form shows again.
pub(super) const LONG_BODIES: Limits = Limits { max_request_len: 3_000_000, max_input_vars: 200 };

/// The most text that the `values` of a form hold.
pub(super) const MAX_SHOWN_TEXT: usize = 1 << 20;
const MAX_BODY_MEMORY: usize = 2_000_000;

impl Limits {
    pub(super) fn config(self) -> Config {
        let mut config = Config::default();
        config.max_request_len = self.max_request_len;
        config.max_input_vars = self.max_input_vars;
        config.max_body_memory = MAX_BODY_MEMORY;
        config
    }

    /// For `count` requests at once. The parts that so few cannot fill are left out, and there is no socket.
    pub(super) fn bound(self, count: usize) -> usize {
        let decoding = 12 * self.max_request_len + 3072 * self.max_input_vars;
        self.bound_while_waiting(count) + decoding
    }

    /// The same, at a moment when no thread decodes or checks a body.
    pub(super) fn bound_while_waiting(self, count: usize) -> usize {
        let shared = if count > 1 { MAX_BODY_MEMORY * 5 / 4 } else { 0 };
        let bodies = shared + 5 * self.max_request_len;
        let connections = count * (256 << 10);
        bodies + connections
    }
}

/// What a form that is shown again adds to the bound, if its values have `text_len` bytes as text.
pub(super) fn shown_form(text_len: usize) -> usize {
    7 * text_len.min(MAX_SHOWN_TEXT)
}
