//! Reading an event stream in a test.

use crate::client::ClientRequest;
use crate::error::{Error, Result};
use crate::request::ContentType;
use crate::response::Body;

/// The events of a stream, from [`ClientRequest::events`].
#[doc = needs!("server")]
///
/// ```
/// # #[tokio::main] async fn main() -> sitelet::Result<()> {
/// let mut site = sitelet::Site::new();
/// site.get("/news", async |cx| cx.topics().subscribe("news").await.into_sse());
/// let app = site.build()?;
///
/// let mut news = app.client().get("/news").events().await?;
/// app.topics().publish("news", sitelet::json!({"id": 7})).await?;
/// assert_eq!(news.recv().await?.unwrap().data, r#"{"id":7}"#);
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct EventStream {
    body: Body,
    unread: Vec<u8>,
    /// A line has just ended with a carriage return, so a line feed that follows belongs to it.
    is_after_return: bool,
    /// The event whose lines are being read. Its id lasts until another is sent.
    next: ReceivedEvent,
}

/// A server-sent event, as a browser gives it to a page.
#[doc = needs!("server")]
///
/// ```
/// # #[tokio::main] async fn main() -> sitelet::Result<()> {
/// use sitelet::{Site, Sse, SseEvent};
///
/// let mut site = Site::new();
/// site.get("/progress", async |_| {
///     let (sender, stream) = Sse::channel();
///     tokio::spawn(async move { sender.send(SseEvent::new("50%").name("progress").id(1)).await });
///     stream
/// });
///
/// let mut events = site.build()?.client().get("/progress").events().await?;
/// let event = events.recv().await?.unwrap();
/// assert_eq!(event.name, "progress");
/// assert_eq!(event.data, "50%");
/// assert_eq!(event.id.as_deref(), Some("1"));
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReceivedEvent {
    /// `message`, unless it was given a name.
    pub name: String,
    /// Its text.
    pub data: String,
    /// The last id that the stream has sent.
    pub id: Option<String>,
}

impl ClientRequest {
    /// Opens an event stream. An answer that is none is an error with that answer's status.
    #[doc = needs!("server")]
    ///
    /// ```
    /// async fn check(client: sitelet::Client) -> sitelet::Result<()> {
    ///     let mut news = client.get("/news").events().await?;
    ///     client.post("/news").body("Hello").send().await?;
    ///     assert_eq!(news.recv().await?.unwrap().data, "Hello");
    ///     Ok(())
    /// }
    /// ```
    pub async fn events(self) -> Result<EventStream> {
        let response = self.header("accept", "text/event-stream").stream().await?;
        let status = response.status();
        if status != 200 || !ContentType::of(response.headers()).is("text/event-stream") {
            return Err(Error::new(status, format!("the answer is {status}, and no event stream")));
        }
        let body = response.into_body();
        Ok(EventStream { body, unread: Vec::new(), is_after_return: false, next: ReceivedEvent::default() })
    }
}

impl EventStream {
    /// The next event, or `None` once the stream has ended. Cancelling the wait loses nothing.
    ///
    /// ```
    /// async fn all_data(mut events: sitelet::EventStream) -> sitelet::Result<Vec<String>> {
    ///     let mut data = Vec::new();
    ///     while let Some(event) = events.recv().await? {
    ///         data.push(event.data);
    ///     }
    ///     Ok(data)
    /// }
    /// ```
    pub async fn recv(&mut self) -> Result<Option<ReceivedEvent>> {
        while let Some(line) = self.next_line().await? {
            let (field, value) = line.split_once(':').unwrap_or((&line, ""));
            let value = value.strip_prefix(' ').unwrap_or(value);
            match field {
                "data" => self.next.data.extend([value, "\n"]),
                "event" => self.next.name = value.to_owned(),
                "id" => self.next.id = Some(value.to_owned()),
                _ if line.is_empty() => {
                    let after = ReceivedEvent { id: self.next.id.clone(), ..ReceivedEvent::default() };
                    let mut event = std::mem::replace(&mut self.next, after);
                    if event.name.is_empty() {
                        event.name = "message".into();
                    }
                    if event.data.pop().is_some() {
                        return Ok(Some(event));
                    }
                }
                _ => {}
            }
        }
        Ok(None)
    }

    async fn next_line(&mut self) -> Result<Option<String>> {
        loop {
            let Some(end) = memchr::memchr2(b'\r', b'\n', &self.unread) else {
                let Some(piece) = self.body.chunk().await? else { return Ok(None) };
                self.unread.extend_from_slice(&piece);
                continue;
            };
            let line: Vec<u8> = self.unread.drain(..=end).collect();
            let was_after_return = std::mem::replace(&mut self.is_after_return, line[end] == b'\r');
            if !(was_after_return && line == b"\n") {
                return Ok(Some(String::from_utf8_lossy(&line[..end]).into_owned()));
            }
        }
    }
}
