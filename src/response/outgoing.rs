//! The status, headers and cookies set on a context, waiting for a response to go on.

use super::reply::Unconditional;
use super::{Response, caching};
use http::header::{self, HeaderName};
use http::{HeaderValue, StatusCode};

#[derive(Clone, Debug, Default)]
pub(crate) struct Outgoing {
    pub(crate) status: Option<StatusCode>,
    pub(crate) headers: Vec<Pending>,
    /// The `Content-Type` for a body that has none but the one for any bytes. It comes with a pending header.
    pub(crate) type_if_none: Option<HeaderValue>,
    /// An error handler has itself allowed caches to keep its reply.
    pub(crate) error_is_cacheable: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Pending {
    pub(crate) name: HeaderName,
    pub(crate) value: HeaderValue,
    replaces: bool,
    /// Already put on a response. It is kept in case middleware answers with another.
    sent: bool,
}

impl Outgoing {
    pub(crate) fn set(&mut self, name: HeaderName, value: HeaderValue) {
        // What one layer's reply depends on stays true whatever another layer says.
        if name == header::VARY {
            return self.append(name, value);
        }
        self.headers.retain(|pending| pending.name != name);
        self.headers.push(Pending { name, value, replaces: true, sent: false });
    }

    pub(crate) fn append(&mut self, name: HeaderName, value: HeaderValue) {
        self.headers.push(Pending { name, value, replaces: false, sent: false });
    }

    /// Readies this for an error's reply, which has its own status and is not the body that was planned.
    pub(crate) fn fail(&mut self, status: StatusCode) {
        self.status = Some(status);
        self.error_is_cacheable = false;
        self.type_if_none = None;
        self.headers.retain_mut(|Pending { name, value, .. }| {
            if caching::allows_caching(name, value) {
                return caching::restrictions(name, value).map(|rest| *value = rest).is_some();
            }
            !describes_body(name)
        });
    }

    /// Notes whether an error handler, whose reply this is, wants it cached.
    pub(crate) fn note_error_reply(&mut self, reply: &Response) {
        let pending = self.headers.iter().map(|pending| (&pending.name, &pending.value));
        self.error_is_cacheable =
            pending.chain(reply.headers()).any(|(name, value)| caching::allows_caching(name, value));
    }

    #[inline]
    pub(crate) fn apply(&mut self, response: &mut Response) {
        if self.status.is_some() || !self.headers.is_empty() {
            self.put_on(response);
        }
    }

    /// A status that the handler has set outranks what a file made of the request's conditions.
    pub(crate) fn overrule_conditions(&self, response: &mut Response) {
        if self.status.is_some_and(|status| status != StatusCode::OK) && !response.body().has_context_headers
        {
            Unconditional::restore(response);
        }
    }

    fn put_on(&mut self, response: &mut Response) {
        self.overrule_conditions(response);
        let has_context_headers = std::mem::replace(&mut response.body_mut().has_context_headers, true);
        let status_is_open =
            has_context_headers || (response.status() == StatusCode::OK && !response.body().status_chosen);
        if let Some(status) = self.status.take()
            && status_is_open
        {
            *response.status_mut() = status;
        }
        let has_content = matches!(response.status().as_u16(), 200..=203 | 206);
        let headers = response.headers_mut();
        if let Some(content_type) = self.type_if_none.take()
            && has_content
            && headers.get(header::CONTENT_TYPE).is_none_or(|own| own == "application/octet-stream")
        {
            headers.insert(header::CONTENT_TYPE, content_type);
        }
        self.headers.retain_mut(|pending| {
            let Pending { name, value, replaces, sent } = pending;
            let is_present = || headers.get_all(&*name).iter().any(|old| *replaces || old == *value);
            // Middleware has answered with another response than the one that got this header.
            let was_lost = *sent && !has_context_headers && !is_present();
            if !*sent && *replaces {
                headers.insert(name.clone(), value.clone());
            } else if !*sent || was_lost {
                headers.append(name.clone(), value.clone());
            }
            *sent = true;
            !describes_body(name)
        });
    }
}

pub(crate) fn describes_body(name: &HeaderName) -> bool {
    matches!(
        *name,
        header::CONTENT_TYPE
            | header::CONTENT_LENGTH
            | header::CONTENT_ENCODING
            | header::CONTENT_DISPOSITION
            | header::ETAG
            | header::LAST_MODIFIED
    )
}
