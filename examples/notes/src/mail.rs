//! Mail, which is written to files in place of being sent, and the key that signs its links.

use sitelet::Result;
use std::io;
use std::path::{Path, PathBuf};
use uuid::Uuid;

pub struct Outbox(PathBuf);

impl Outbox {
    /// Only the program's own user can read the folder, since its links open accounts.
    pub fn open(folder: &Path) -> io::Result<Self> {
        std::fs::create_dir_all(folder)?;
        #[cfg(unix)]
        std::fs::set_permissions(folder, std::os::unix::fs::PermissionsExt::from_mode(0o700))?;
        Ok(Self(folder.canonicalize()?))
    }

    pub async fn send(&self, to: &str, subject: &str, text: &str) -> Result<()> {
        let file = self.0.join(format!("{}.txt", Uuid::new_v4()));
        Ok(tokio::fs::write(file, format!("To: {to}\nSubject: {subject}\n\n{text}\n")).await?)
    }

    /// It is made at the first start. Losing it ends only the links that have been sent.
    pub fn signing_key(&self) -> io::Result<String> {
        let file = self.0.join("signing-1.key");
        if !file.exists() {
            std::fs::write(&file, format!("{}{}", Uuid::new_v4().simple(), Uuid::new_v4().simple()))?;
        }
        std::fs::read_to_string(file)
    }
}
