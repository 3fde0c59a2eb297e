//! RAM sessions written out for the process that follows a restart.
//!
//! After the line `sitelet-restart/1`, each session is a line `<id> <idle ms> <0|1 returned> <length>`,
//! then its record and a line feed.

use super::ram::SavedSession;
use super::{Backend, Sessions};
use crate::error::Result;
use std::io::{self, BufRead, Read, Write};
use std::time::Duration;

const HEADER: &str = "sitelet-restart/1\n";

impl Sessions {
    pub(crate) fn save(&self, mut out: impl Write) -> io::Result<()> {
        out.write_all(HEADER.as_bytes())?;
        if let Backend::Ram(ram) = &self.backend {
            for SavedSession { id, record, idle, returned } in ram.all() {
                writeln!(out, "{id} {} {} {}", idle.as_millis(), u8::from(returned), record.len())?;
                out.write_all(&record)?;
                writeln!(out)?;
            }
        }
        out.flush()
    }

    /// Takes the sessions into whichever store this process has.
    pub(crate) async fn restore(&self, mut input: impl BufRead) -> Result<()> {
        let mut line = String::new();
        input.read_line(&mut line)?;
        if line != HEADER {
            return Err("the snapshot is damaged or from a later version".into());
        }
        loop {
            line.clear();
            if input.read_line(&mut line)? == 0 {
                return Ok(());
            }
            let fields: Vec<&str> = line.split_whitespace().collect();
            let [id, idle, returned, len] = fields[..] else { return Err("the snapshot is damaged".into()) };
            let mut record = Vec::new();
            input.by_ref().take(len.parse()?).read_to_end(&mut record)?;
            input.read_exact(&mut [0])?;
            let (record, idle) = (record.into_boxed_slice().into(), Duration::from_millis(idle.parse()?));
            let kept = SavedSession { id: id.parse()?, record, idle, returned: returned == "1" };
            match &self.backend {
                Backend::Ram(ram) => ram.restore(kept),
                Backend::Other(_) => drop(self.swap(kept.id, None, Some(kept.record)).await?),
            }
        }
    }
}
