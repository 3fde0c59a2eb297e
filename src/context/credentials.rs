//! The `Authorization` header.

use super::Context;
use http::header::AUTHORIZATION;

/// # Credentials
impl Context {
    /// The user and password of HTTP basic authentication. Checking them is up to you.
    pub fn basic_credentials(&self) -> Option<(String, String)> {
        let bytes = from_base64(self.authorization("Basic")?)?;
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

fn from_base64(text: &str) -> Option<Vec<u8>> {
    const DIGITS: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let mut bytes = Vec::new();
    for group in text.trim_end_matches('=').as_bytes().chunks(4) {
        let mut bits = 0u32;
        for (&digit, shift) in group.iter().zip([18, 12, 6, 0]) {
            bits |= (DIGITS.find(char::from(digit))? as u32) << shift;
        }
        bytes.extend(&bits.to_be_bytes()[1..group.len()]);
    }
    Some(bytes)
}
