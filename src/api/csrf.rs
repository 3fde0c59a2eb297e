//! The 403 of [`csrf`], which belongs in the document of every operation that it can refuse.

use crate::context::{BoxedHandler, erase_middleware};
use crate::middleware::csrf;
use std::any::Any;

pub(super) const REFUSAL: &str = "A browser sent the request from another site's page";

pub(super) fn is_among<'a>(mut middleware: impl Iterator<Item = &'a BoxedHandler>) -> bool {
    let type_of = |erased: &BoxedHandler| (&**erased as &dyn Any).type_id();
    let wanted = type_of(&erase_middleware(csrf(&[])));
    middleware.any(|erased| type_of(erased) == wanted)
}
