//! Finding the line at which a view has failed, for the `debug` error page.

use super::Views;
use crate::error::{Error, Excerpt};
use crate::sys::lock;
use crate::sys::sources::Text;

const LINES_EACH_SIDE: usize = 5;

/// For a view that does not compile. Its problem starts like `views/page.html:12:`.
pub(super) fn of_problem(error: Error, problem: &str, texts: &[Text]) -> Error {
    let line_in =
        |text: &Text| problem.strip_prefix(&text.place)?.strip_prefix(':')?.split(':').next()?.parse().ok();
    match texts.iter().find_map(|text| Some((text, line_in(text)?))) {
        Some((text, line)) => error.with_excerpt(excerpt(text, line)),
        None => error,
    }
}

/// For a view that has failed while rendering. The innermost cause is the view that an `include` led to.
pub(super) fn of_rendering(error: Error, views: &Views) -> Error {
    let causes = error.causes().filter_map(|cause| cause.downcast_ref::<minijinja::Error>());
    let innermost = causes
        .filter_map(|cause| Some((cause.name()?.strip_suffix(&views.extension)?, cause.line()?)))
        .last();
    let reloaded = lock(&views.reloaded);
    let text_of = |name: &str| reloaded.as_ref()?.0.iter().find(|text| text.name == name);
    match innermost.and_then(|(name, line)| Some((text_of(name)?, line))) {
        Some((text, line)) => error.with_excerpt(excerpt(text, line)),
        None => error,
    }
}

fn excerpt(view: &Text, failing_line: usize) -> Excerpt {
    let numbered = (1_usize..).zip(view.text.lines().map(str::to_owned));
    let lines = numbered.filter(|(number, _)| number.abs_diff(failing_line) <= LINES_EACH_SIDE).collect();
    Excerpt { file: view.place.clone(), failing_line, lines }
}
