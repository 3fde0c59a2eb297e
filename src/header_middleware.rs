//! The ready-made middleware that also covers a subsite's 404s and redirects.
//!
//! A subsite's other middleware does not run for those, because a guard would turn each 404 into a sign-in page.

use crate::middleware::{Cors, security_headers};
use crate::site::Feature;
use std::any::{Any, TypeId};

pub(crate) struct HeaderMiddlewareFeature;

impl Feature for HeaderMiddlewareFeature {
    fn only_adds_headers(&self, middleware: TypeId) -> bool {
        // Their types have no names, so a sample of each tells them.
        security_headers().type_id() == middleware
            || Cors::new(["*"]).build().is_ok_and(|cors| cors.type_id() == middleware)
    }
}
