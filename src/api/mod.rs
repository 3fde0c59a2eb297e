//! Typed operations, and the OpenAPI document that is made from their types.

mod body;
mod check;
mod contract;
mod csrf;
mod document;
mod guard;
mod input;
mod operation;
#[cfg(feature = "openapi-ui")]
mod page;
mod parameters;
mod paths;
mod reply;
mod responses;
mod schema;
mod served;
pub(crate) mod site;

pub use guard::{Guard, OAuth2};
pub use input::{ApiInput, WithQuery};
pub use operation::{ApiHandler, Operation};
pub use reply::{ApiReply, Created, Declared, NoContent};

use crate::context::Middleware;
use crate::error::{Error, StartError};
use crate::response::Reply;
use crate::site::Site;
use contract::Contract;
use http::Method;
use responses::Responses;
use schemars::JsonSchema;
use serde_json::Value;
use std::fmt;
use std::sync::Arc;

/// A JSON API whose OpenAPI document is made from its handlers' types. [`Site::api`] mounts it.
#[doc = needs!("openapi")]
///
/// A handler takes one typed input after `cx`: the JSON body for POST, PUT and PATCH, the query for GET and DELETE,
/// or `()`. Input that breaks its schema is a 422 and never reaches the handler.
///
/// ```
/// use schemars::JsonSchema;
/// use serde::{Deserialize, Serialize};
/// use sitelet::{Api, Created};
///
/// #[derive(Deserialize, Serialize, JsonSchema)]
/// struct Note {
///     #[schemars(length(min = 1, max = 80))]
///     title: String,
/// }
///
/// let mut api = Api::new("Notes", "1.0");
/// api.post("/notes", async |_, note: Note| Created(note)).summary("Add a note");
/// assert_eq!(api.document()?["paths"]["/notes"]["post"]["summary"], "Add a note");
/// # Ok::<(), sitelet::StartError>(())
/// ```
pub struct Api {
    title: String,
    version: String,
    description: Option<String>,
    operations: Vec<Operation>,
    guards: Vec<Guard>,
    /// What every operation can answer.
    responses: Responses,
    edits: Vec<Edit>,
    /// Holds the middleware, state and error mappings, and later the operations' routes.
    site: Site,
}

type Edit = Arc<dyn Fn(&mut Value) + Send + Sync>;

macro_rules! methods {
    ($($(#[$doc:meta])* $name:ident $method:ident)*) => {$(
        $(#[$doc])*
        #[track_caller]
        pub fn $name<I: ApiInput, R: ApiReply>(
            &mut self,
            pattern: impl AsRef<str>,
            handler: impl ApiHandler<I, R>,
        ) -> &mut Operation {
            self.operations.push_mut(Operation::new(Method::$method, pattern.as_ref(), handler))
        }
    )*};
}

impl Api {
    /// An API with no operations yet. The title and version are for its document.
    pub fn new(title: impl Into<String>, version: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            version: version.into(),
            description: None,
            operations: Vec::new(),
            guards: Vec::new(),
            responses: Responses::default(),
            edits: Vec::new(),
            site: Site::new(),
        }
    }

    methods! {
        /// Adds a GET operation. Its input is the query.
        get GET
        /// Adds a POST operation. Its input is the body.
        post POST
        /// Adds a PUT operation. Its input is the body.
        put PUT
        /// Adds a PATCH operation. Its input is the body.
        patch PATCH
        /// Adds a DELETE operation. Its input is the query.
        delete DELETE
    }

    /// Sets the text at the top of the document, in Markdown.
    pub fn description(&mut self, text: impl Into<String>) -> &mut Self {
        self.description = Some(text.into());
        self
    }

    /// Documents a status that every operation can give, such as the 429 of a rate limit.
    #[track_caller]
    pub fn status(&mut self, status: u16, description: impl Into<String>) -> &mut Self {
        self.responses.declare(status, description.into(), None);
        self
    }

    /// Documents a header of that status in every operation that has it, as [`Operation::response_header`] does in one.
    ///
    /// ```
    /// let mut api = sitelet::Api::new("Notes", "1.0");
    /// api.status(429, "Slow down").response_header::<u32>(429, "Retry-After", "The seconds to wait");
    /// ```
    #[track_caller]
    pub fn response_header<T: JsonSchema>(
        &mut self,
        status: u16,
        name: &str,
        description: impl Into<String>,
    ) -> &mut Self {
        self.responses.declare_header::<T>(status, name, description.into());
        self
    }

    /// Guards every operation that is not [`public`](Operation::public), and says so in the document.
    ///
    /// It runs among the API's middleware, in the order written. The document itself stays open to all.
    pub fn guard(&mut self, guard: Guard) -> &mut Self {
        self.guards.push(guard.clone());
        self.middleware(async move |cx, next| {
            if Contract::of(&cx.shared, cx.running).is_some_and(|contract| !contract.is_public) {
                guard.admit(cx).await?;
            }
            Ok(next.run(cx).await)
        })
    }

    /// Adds middleware round all the operations and the document, as [`Site::middleware`] does.
    pub fn middleware<R: Reply + 'static>(&mut self, middleware: impl Middleware<R>) -> &mut Self {
        self.site.middleware(middleware);
        self
    }

    /// Shares a value with the handlers, as [`Site::state`] does.
    #[track_caller]
    pub fn state<T: Send + Sync + 'static>(&mut self, value: T) -> &mut Self {
        self.site.state(value);
        self
    }

    /// Gives your own error type its statuses, as [`Site::map_error`] does. Document them with [`Operation::status`].
    pub fn map_error<E: std::error::Error + 'static, R: Into<Option<Error>>>(
        &mut self,
        map: impl Fn(&E) -> R + Send + Sync + 'static,
    ) -> &mut Self {
        self.site.map_error(map);
        self
    }

    /// Changes the finished document, to say what `Api` cannot. Nothing checks the result, and no request is held to it.
    ///
    /// It runs each time that the document is asked for.
    ///
    /// ```
    /// use sitelet::{Api, json};
    ///
    /// let mut api = Api::new("Notes", "1.0");
    /// api.edit_document(|document| document["info"]["license"] = json!({"name": "MIT", "identifier": "MIT"}));
    /// assert_eq!(api.document()?["info"]["license"]["name"], "MIT");
    /// # Ok::<(), sitelet::StartError>(())
    /// ```
    pub fn edit_document(&mut self, edit: impl Fn(&mut Value) + Send + Sync + 'static) -> &mut Self {
        self.edits.push(Arc::new(edit));
        self
    }

    /// The OpenAPI 3.1 document, to save in a build. It fails with the API's mistakes, as `build` would.
    ///
    /// Its paths start at the API's prefix. Only the served document has `servers`, which gives that prefix.
    pub fn document(&self) -> Result<Value, StartError> {
        let (contracts, problems) = contract::compile(self);
        StartError::check(problems)?;
        Ok(edited(document::write(self, &contracts).0, &self.edits))
    }
}

fn edited(mut document: Value, edits: &[Edit]) -> Value {
    edits.iter().for_each(|edit| edit(&mut document));
    document
}

impl fmt::Debug for Api {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Api")
            .field("title", &self.title)
            .field("operations", &self.operations)
            .finish_non_exhaustive()
    }
}
