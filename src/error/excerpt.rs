//! The lines of a file round the one that failed, for the `debug` error page.

use super::Error;
use std::sync::Arc;

const LINES_EACH_SIDE: usize = 5;

#[derive(Debug)]
pub(crate) struct Excerpt {
    pub(crate) file: String,
    /// It counts from 1.
    pub(crate) failing_line: usize,
    /// Each with its number.
    pub(crate) lines: Vec<(usize, String)>,
}

impl Error {
    pub(crate) fn with_excerpt(mut self, file: &str, text: &str, failing_line: usize) -> Self {
        let numbered = (1_usize..).zip(text.lines().map(str::to_owned));
        let lines = numbered.filter(|(number, _)| number.abs_diff(failing_line) <= LINES_EACH_SIDE).collect();
        Arc::make_mut(&mut self.0).excerpt =
            Some(Arc::new(Excerpt { file: file.to_owned(), failing_line, lines }));
        self
    }

    pub(crate) fn excerpt(&self) -> Option<&Excerpt> {
        self.0.excerpt.as_deref()
    }
}
