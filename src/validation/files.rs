//! Rules for uploaded files.

use super::Rule;
use super::messages::Complaint;

/// What the rules need to know of an upload.
pub(super) struct SentFile {
    /// Those of its field's name.
    pub(super) keys: Vec<String>,
    pub(super) len: u64,
    /// By its content, and without parameters. It is empty if no rule asks for it.
    pub(super) media_type: String,
}

impl SentFile {
    /// Whether it was sent as this field, or as an item of it.
    pub(super) fn is_at(&self, keys: &[String]) -> bool {
        match self.keys.strip_prefix(keys) {
            Some([]) => true,
            Some([index]) => index.bytes().all(|byte| byte.is_ascii_digit()),
            _ => false,
        }
    }

    pub(super) fn check(&self, rule: &Rule) -> Result<(), Complaint> {
        if let Some(most) = rule.max_len.filter(|most| self.len > *most) {
            return Err(Complaint::new("file-size").with("max", most));
        }
        match &rule.types {
            Some(types) if !types.iter().any(|wanted| self.is_of_type(wanted)) => {
                Err(Complaint::new("file-type").with("types", types.join(", ")))
            }
            _ => Ok(()),
        }
    }

    fn is_of_type(&self, wanted: &str) -> bool {
        // Nothing in its bytes tells CSV or JSON from other text.
        let may_be_any_text = wanted.starts_with("text/") || wanted == "application/json";
        match wanted.strip_suffix('*') {
            Some(family) => self.media_type.starts_with(family),
            None => self.media_type == wanted || (may_be_any_text && self.media_type == "text/plain"),
        }
    }
}

#[cfg(feature = "server")]
impl crate::context::Context {
    /// The request's files, if `rules` have any.
    pub(super) async fn files_for(&mut self, rules: &super::Rules) -> crate::error::Result<Vec<SentFile>> {
        let is_multipart = self.content_type().is(crate::request::ContentType::MULTIPART);
        if !is_multipart || !rules.has(&|rule| matches!(rule.kind, super::rule::Kind::File)) {
            return Ok(Vec::new());
        }
        let needs_types = rules.has(&|rule| rule.types.is_some());
        let mut files = Vec::new();
        for (name, upload) in self.all_uploads().await? {
            let whole_type = if needs_types {
                crate::files::mime_type_by_content(upload.path()).await?
            } else {
                String::new()
            };
            let media_type = crate::request::ContentType(&whole_type).essence().to_owned();
            files.push(SentFile { keys: crate::error::field_keys(&name), len: upload.len(), media_type });
        }
        Ok(files)
    }
}
