//! Files that hold JSON, which is how a script sends a struct beside its uploads.

use super::Upload;
use crate::error::Result;
use crate::request::{BodyShare, ContentType, Field, FieldKind, Limit};

/// How much of a form's JSON files is read back into memory, in all.
const MAX_LEN: u64 = 1 << 20;
/// What browsers call a `Blob` that was given no name.
const UNNAMED: &str = "blob";

/// The fields that these files are too. `held` is what `share` covers already.
pub(super) async fn read(
    uploads: &[(String, Upload)],
    share: &mut BodyShare,
    held: usize,
    in_memory: Limit,
) -> Result<Vec<Field<'static>>> {
    let room = MAX_LEN.min(in_memory.bytes.saturating_sub(held as u64));
    let (mut fields, mut used) = (Vec::new(), 0);
    for (name, upload) in uploads.iter().filter(|(name, _)| !name.contains('[')) {
        let declared = ContentType(upload.content_type().unwrap_or_default());
        let is_unnamed = upload.file_name() == UNNAMED;
        if !(declared.is_json() || (is_unnamed && declared.is("application/octet-stream"))) {
            continue;
        }
        let mut text = None;
        if used + upload.len() <= room {
            used += upload.len();
            share.hold(held + used as usize).await?;
            text = String::from_utf8(upload.bytes().await?.into()).ok();
        }
        let is_field = is_unnamed && declared.is_json() && text.is_some();
        fields.push(Field {
            name: name.clone().into(),
            value: text.map(|text| text.trim_start_matches('\u{FEFF}').to_owned().into()),
            kind: if is_field { FieldKind::Json } else { FieldKind::JsonFile },
        });
    }
    Ok(fields)
}
