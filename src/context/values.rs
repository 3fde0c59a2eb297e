//! Values of the application's own types that last for one request.

use super::Context;
use crate::error::{Error, Result};
use std::any::type_name;

/// Keeps the application's values apart from the features' in the request's slots.
struct Own<T>(Option<T>);

/// # Typed values
impl Context {
    /// Keeps a value, such as a transaction, for later middleware and the handler. It replaces any other of its type.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// struct User(String);
    ///
    /// site.middleware(async |cx, next| {
    ///     cx.insert(User("guest".to_owned()));
    ///     next.run(cx).await
    /// });
    /// site.get("/", async |cx| Ok(cx.get::<User>()?.0.clone()));
    /// ```
    pub fn insert<T: Send + Sync + 'static>(&mut self, value: T) {
        match self.slots.get_mut::<Own<T>>() {
            Some(own) => own.0 = Some(value),
            None => self.slots.insert(Own(Some(value))),
        }
    }

    /// The value of this type. A missing one is a 500 that names the type.
    pub fn get<T: 'static>(&self) -> Result<&T> {
        self.slots.get::<Own<T>>().and_then(|own| own.0.as_ref()).ok_or_else(missing::<T>)
    }

    /// The value of this type, to change.
    pub fn get_mut<T: 'static>(&mut self) -> Result<&mut T> {
        self.slots.get_mut::<Own<T>>().and_then(|own| own.0.as_mut()).ok_or_else(missing::<T>)
    }

    /// Takes the value of this type out.
    pub fn remove<T: 'static>(&mut self) -> Result<T> {
        self.slots.get_mut::<Own<T>>().and_then(|own| own.0.take()).ok_or_else(missing::<T>)
    }
}

fn missing<T>() -> Error {
    Error::from(format!(
        "this request has no value of type {}; add it with cx.insert(value)",
        type_name::<T>()
    ))
}
