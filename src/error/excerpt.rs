//! The lines of a file round the one that failed, for the `debug` error page.

use super::Error;
use std::sync::Arc;

#[derive(Debug)]
pub(crate) struct Excerpt {
    pub(crate) file: String,
    /// It counts from 1.
    pub(crate) failing_line: usize,
    /// Each with its number.
    pub(crate) lines: Vec<(usize, String)>,
}

impl Error {
    #[cfg_attr(core_alone, expect(unused, reason = "for views"))]
    pub(crate) fn with_excerpt(mut self, excerpt: Excerpt) -> Self {
        Arc::make_mut(&mut self.0).excerpt = Some(Arc::new(excerpt));
        self
    }

    pub(crate) fn excerpt(&self) -> Option<&Excerpt> {
        self.0.excerpt.as_deref()
    }
}
