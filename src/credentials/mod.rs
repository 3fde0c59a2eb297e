//! The `Authorization` header.

use crate::context::Context;
use base64::engine::general_purpose::{GeneralPurpose, NO_PAD};
use base64::{Engine, alphabet};
use http::header::AUTHORIZATION;

const LENIENT_BASE64: GeneralPurpose =
    GeneralPurpose::new(&alphabet::STANDARD, NO_PAD.with_decode_allow_trailing_bits(true));

/// # Credentials
impl Context {
    /// The user and password of HTTP basic authentication. Checking them is up to you.
    pub fn basic_credentials(&self) -> Option<(String, String)> {
        let bytes = LENIENT_BASE64.decode(self.authorization("Basic")?.trim_end_matches('=')).ok()?;
        // Older clients send Latin-1.
        let text = String::from_utf8(bytes)
            .unwrap_or_else(|error| error.as_bytes().iter().map(|&byte| char::from(byte)).collect());
        text.split_once(':').map(|(user, password)| (user.to_owned(), password.to_owned()))
    }

    /// The token of `Authorization: Bearer`. It is never empty.
    pub fn bearer_token(&self) -> Option<&str> {
        self.authorization("Bearer")
    }

    fn authorization(&self, scheme: &str) -> Option<&str> {
        let (name, secret) = self.header(AUTHORIZATION)?.trim().split_once(' ')?;
        name.eq_ignore_ascii_case(scheme).then(|| secret.trim())
    }
}
