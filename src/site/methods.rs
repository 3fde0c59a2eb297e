//! A short way to add a route for each standard method.

use super::{Route, Site};
use crate::context::Handler;
use crate::response::Reply;
use http::Method;

/// # Routes by method
impl Site {
    /// Adds a route for GET. It answers HEAD too. See [`route`](Self::route) for the patterns.
    #[track_caller]
    pub fn get<R: Reply + 'static>(
        &mut self,
        pattern: impl AsRef<str>,
        handler: impl Handler<R>,
    ) -> &mut Route {
        self.route(Method::GET, pattern, handler)
    }

    /// Adds a route for POST.
    #[track_caller]
    pub fn post<R: Reply + 'static>(
        &mut self,
        pattern: impl AsRef<str>,
        handler: impl Handler<R>,
    ) -> &mut Route {
        self.route(Method::POST, pattern, handler)
    }

    /// Adds a route for PUT.
    #[track_caller]
    pub fn put<R: Reply + 'static>(
        &mut self,
        pattern: impl AsRef<str>,
        handler: impl Handler<R>,
    ) -> &mut Route {
        self.route(Method::PUT, pattern, handler)
    }

    /// Adds a route for PATCH.
    #[track_caller]
    pub fn patch<R: Reply + 'static>(
        &mut self,
        pattern: impl AsRef<str>,
        handler: impl Handler<R>,
    ) -> &mut Route {
        self.route(Method::PATCH, pattern, handler)
    }

    /// Adds a route for DELETE.
    #[track_caller]
    pub fn delete<R: Reply + 'static>(
        &mut self,
        pattern: impl AsRef<str>,
        handler: impl Handler<R>,
    ) -> &mut Route {
        self.route(Method::DELETE, pattern, handler)
    }

    /// Adds a route for HEAD. Without one, the GET route answers.
    #[track_caller]
    pub fn head<R: Reply + 'static>(
        &mut self,
        pattern: impl AsRef<str>,
        handler: impl Handler<R>,
    ) -> &mut Route {
        self.route(Method::HEAD, pattern, handler)
    }

    /// Adds a route for OPTIONS. Without one, the answer is a 204 with `Allow`.
    #[track_caller]
    pub fn options<R: Reply + 'static>(
        &mut self,
        pattern: impl AsRef<str>,
        handler: impl Handler<R>,
    ) -> &mut Route {
        self.route(Method::OPTIONS, pattern, handler)
    }

    /// Adds a route for TRACE.
    #[track_caller]
    pub fn trace<R: Reply + 'static>(
        &mut self,
        pattern: impl AsRef<str>,
        handler: impl Handler<R>,
    ) -> &mut Route {
        self.route(Method::TRACE, pattern, handler)
    }

    /// Adds a route for CONNECT. A request that names only a host has the path `/`.
    #[track_caller]
    pub fn connect<R: Reply + 'static>(
        &mut self,
        pattern: impl AsRef<str>,
        handler: impl Handler<R>,
    ) -> &mut Route {
        self.route(Method::CONNECT, pattern, handler)
    }
}
