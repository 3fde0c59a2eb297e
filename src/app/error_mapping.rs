//! Giving the application's own error types their statuses.

use super::{ScopeId, Shared};
use crate::error::Error;
use http::StatusCode;
use std::error::Error as StdError;

/// In a site's slots.
#[derive(Default)]
pub(crate) struct ErrorMappers(Vec<Mapper>);

type Mapper = Box<dyn Fn(&(dyn StdError + 'static)) -> Option<Error> + Send + Sync>;

impl ErrorMappers {
    pub(crate) fn add<E: StdError + 'static>(
        &mut self,
        map: impl Fn(&E) -> Option<Error> + Send + Sync + 'static,
    ) {
        self.0.push(Box::new(move |cause| {
            // An `io::Error` does not list the error that it wraps among its sources.
            let wrapped = || cause.downcast_ref::<std::io::Error>()?.get_ref()?.downcast_ref();
            map(cause.downcast_ref().or_else(wrapped)?)
        }));
    }
}

impl Shared {
    /// What the nearest site makes of a 500's causes, or else the error as it is.
    pub(super) fn mapped(&self, scope: ScopeId, error: Error) -> Error {
        let by_site = |scope: ScopeId| {
            let ErrorMappers(mappers) = self.scopes[scope].slots.get()?;
            error.causes().find_map(|cause| mappers.iter().find_map(|map| map(cause)))
        };
        let mapped = self
            .outwards_from(scope)
            .filter(|_| error.status() == StatusCode::INTERNAL_SERVER_ERROR)
            .find_map(by_site);
        mapped.map(|mapped| mapped.or_cause_of(&error)).unwrap_or(error)
    }
}
