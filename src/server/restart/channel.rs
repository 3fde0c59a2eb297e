//! Lines of JSON between the processes of one site, over a Unix socket in a private folder.

use serde_json::Value;
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines};
use tokio::net::{UnixListener, UnixStream};

/// Both sides begin with this, since they can be different releases.
pub(super) const VERSION: &str = "sitelet-overlap/1";

/// Where other processes connect. It is removed when dropped.
pub(super) struct ChannelListener {
    pub(super) folder: TempDir,
    listener: UnixListener,
}

impl ChannelListener {
    pub(super) fn new() -> io::Result<Self> {
        let folder = tempfile::Builder::new()
            .prefix("sitelet-")
            .permissions(PermissionsExt::from_mode(0o700))
            .tempdir()?;
        Ok(Self { listener: UnixListener::bind(folder.path().join("socket"))?, folder })
    }

    pub(super) fn path(&self) -> PathBuf {
        self.folder.path().join("socket")
    }

    pub(super) async fn accept(&self) -> io::Result<Channel> {
        Ok(Channel::new(self.listener.accept().await?.0))
    }
}

pub(super) struct Channel(Lines<BufReader<UnixStream>>);

impl Channel {
    fn new(stream: UnixStream) -> Self {
        Self(BufReader::new(stream).lines())
    }

    pub(super) async fn connect(socket: &Path) -> io::Result<Self> {
        let mut channel = Self::new(UnixStream::connect(socket).await?);
        channel.greet().await.map(|()| channel)
    }

    pub(super) async fn greet(&mut self) -> io::Result<()> {
        self.send(VERSION).await?;
        self.expect(VERSION).await
    }

    pub(super) async fn send(&mut self, message: impl Into<Value>) -> io::Result<()> {
        let line = format!("{}\n", message.into());
        self.0.get_mut().write_all(line.as_bytes()).await
    }

    /// Cancelling the wait loses nothing.
    pub(super) async fn receive(&mut self) -> io::Result<Value> {
        let line = self.0.next_line().await?;
        Ok(serde_json::from_str(
            &line.ok_or(io::Error::new(ErrorKind::UnexpectedEof, "the other program has ended"))?,
        )?)
    }

    pub(super) async fn expect(&mut self, word: &str) -> io::Result<()> {
        match self.receive().await? {
            message if message == word => Ok(()),
            other => Err(io::Error::other(format!("the other program said {other} in place of {word:?}"))),
        }
    }
}
