//! The application's own errors, and their statuses.

use sitelet::Error;

// The problem types, by which a program tells these errors from others.
pub const NAME_TAKEN: &str = "/problems/name-taken";
pub const DUPLICATE_URL: &str = "/problems/duplicate-url";

#[derive(Debug, thiserror::Error)]
pub enum AppError {
    #[error("that name is taken")]
    NameTaken,
    #[error("the name or the password is wrong")]
    WrongPassword,
    #[error("you already have a bookmark with that URL")]
    DuplicateUrl,
    #[error("there is no bookmark {0}")]
    NoBookmark(i64),
    #[error("the database failed")]
    Database(#[from] sqlx::Error),
}

impl AppError {
    /// `None` leaves a 500, whose cause goes to the log and not to the client.
    pub fn to_http(&self) -> Option<Error> {
        let error = |status: u16| Error::new(status, self.to_string());
        match self {
            Self::WrongPassword => Some(error(403)),
            Self::NoBookmark(_) => Some(error(404)),
            Self::NameTaken => Some(error(409).with_type(NAME_TAKEN)),
            Self::DuplicateUrl => Some(error(409).with_type(DUPLICATE_URL)),
            Self::Database(_) => None,
        }
    }

    /// This error if a `UNIQUE` column refused the write, else the database's own.
    pub fn if_duplicate(self, error: sqlx::Error) -> Self {
        let is_duplicate = error.as_database_error().is_some_and(|error| error.is_unique_violation());
        if is_duplicate { self } else { error.into() }
    }
}
