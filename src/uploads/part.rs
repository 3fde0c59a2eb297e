//! What a part's headers say of it.

use super::disposition::{self, Disposition};
use super::parser::malformed;
use crate::error::{Result, quoted};
use encoding_rs::{Encoding, WINDOWS_1252};

pub(super) struct Part {
    pub(super) name: String,
    /// `None` for a text field, and empty for a file input that was left alone.
    pub(super) file_name: Option<String>,
    /// Empty if it has none.
    pub(super) content_type: String,
}

/// Each name in lower case, with its value.
#[derive(Default)]
pub(super) struct PartHeaders(Vec<(String, String)>);

impl PartHeaders {
    pub(super) fn add_line(&mut self, line: &[u8]) -> Result<()> {
        let line = str::from_utf8(line).map_or_else(|_| WINDOWS_1252.decode(line).0, Into::into);
        let line = line.trim_end_matches(['\r', '\n']);
        if line.starts_with([' ', '\t'])
            && let Some((_, value)) = self.0.last_mut()
        {
            value.push_str(line);
            return Ok(());
        }
        // A line with two dashes is the next boundary, which has come too early.
        let header = line.split_once(':').filter(|(name, _)| !name.starts_with("--") && !name.contains(' '));
        let (name, value) = header.ok_or_else(|| malformed("a part has no blank line after its headers"))?;
        self.0.push((name.to_ascii_lowercase(), value.trim_start().to_owned()));
        Ok(())
    }

    pub(super) fn into_part(self) -> Result<Part> {
        let named =
            |wanted| self.0.iter().filter(move |(name, _)| name == wanted).map(|(_, value)| value.trim());
        let dispositions: Vec<&str> = named("content-disposition").collect();
        let [header] = dispositions[..] else {
            return Err(malformed("each part needs one Content-Disposition"));
        };
        let Disposition { name, file_name } = disposition::parse(header)
            .ok_or_else(|| malformed(format_args!("a part's name cannot be read from {}", quoted(header))))?;

        if let Some(coding) = named("content-transfer-encoding").find(|coding| !is_plain(coding)) {
            let (name, coding) = (quoted(&name), quoted(coding));
            return Err(malformed(format_args!(
                "the part {name} is encoded as {coding}; send its bytes as they are"
            )));
        }
        Ok(Part {
            name,
            file_name,
            content_type: named("content-type").next().unwrap_or_default().to_owned(),
        })
    }
}

/// Whether a `Content-Transfer-Encoding` leaves the bytes as they are. Some clients put a charset there by mistake.
fn is_plain(coding: &str) -> bool {
    let coding = coding.trim_matches('"');
    let word = coding.replace(['-', '_', ' '], "").to_ascii_lowercase();
    ["", "7bit", "8bit", "binary", "identity", "none"].contains(&word.as_str())
        || Encoding::for_label(coding.as_bytes()).is_some()
}
