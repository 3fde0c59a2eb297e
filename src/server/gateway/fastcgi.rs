//! FastCGI's responder role: one request at a time on a connection that the web server may keep.

use super::records::{self, ABORT_REQUEST, BEGIN_REQUEST, PARAMS, Reader, Record, STDIN, STDOUT};
use super::{head, refusal, request};
use crate::error::Error;
use crate::request::Mode;
use crate::response::Response;
use crate::server::answer::Requests;
use crate::server::deadline::Deadline;
use crate::server::socket::Socket;
use bytes::Bytes;
use http::Method;
use std::future::poll_fn;
use std::io;
use std::pin::pin;
use std::task::Poll;
use tokio::io::{AsyncWriteExt, ReadHalf, WriteHalf};
use tokio::sync::{Mutex, mpsc};

const RESPONDER: [u8; 2] = [0, 1];
const KEEP_CONN: u8 = 1;
const REQUEST_COMPLETE: u8 = 0;
const CANT_MPX_CONN: u8 = 1;
const UNKNOWN_ROLE: u8 = 3;
/// Beyond the head itself, the variables repeat the URL several times and describe the server.
const URL_COPIES: usize = 5;

pub(in crate::server) async fn serve(
    socket: Socket,
    requests: Requests<'_>,
    deadline: &mut Deadline<'_>,
) -> Option<()> {
    // The specification's way to say which web servers may connect.
    if let Ok(allowed) = std::env::var("FCGI_WEB_SERVER_ADDRS") {
        allowed
            .split(',')
            .find(|ip| ip.trim().parse().ok().is_some_and(|ip| Some(ip) == requests.origin.peer))?;
    }
    let (stream, writer) = tokio::io::split(socket);
    let mut reader = Reader { stream, buffer: Default::default() };
    let responder = Responder { writer: Mutex::new(writer), requests };
    let served = async {
        while responder.serve_one(&mut reader).await? {}
        io::Result::Ok(())
    };
    if let Err(error) = deadline.run(pin!(served)).await?
        && matches!(error.kind(), io::ErrorKind::InvalidData | io::ErrorKind::Other)
    {
        responder.requests.app.shared.log.error(format_args!("FastCGI: {error}"));
    }
    reader
        .stream
        .unsplit(responder.writer.into_inner())
        .close(responder.requests.app.config().io_timeout)
        .await;
    Some(())
}

struct Responder<'a> {
    writer: Mutex<WriteHalf<Socket>>,
    requests: Requests<'a>,
}

type Input = Reader<ReadHalf<Socket>>;

impl Responder<'_> {
    /// Says whether the connection stays open.
    async fn serve_one(&self, reader: &mut Input) -> io::Result<bool> {
        let Record { request: id, content: begin, .. } = self.next_for(None, reader).await?;
        let keep = begin.get(2).is_some_and(|flags| flags & KEEP_CONN != 0);
        if !begin.starts_with(&RESPONDER) {
            return self.end(id, UNKNOWN_ROLE).await.map(|()| keep);
        }
        let (app, activity) = (self.requests.app, self.requests.activity);
        let limit =
            app.config().max_header_len.saturating_add(app.config().max_uri_len.saturating_mul(URL_COPIES));
        let mut params = Vec::new();
        while params.len() <= limit {
            match self.next_for(Some(id), reader).await? {
                Record { kind: PARAMS, content, .. } if content.is_empty() => break,
                Record { kind: PARAMS, content, .. } => params.extend(content),
                Record { kind: ABORT_REQUEST, .. } => {
                    return self.end(id, REQUEST_COMPLETE).await.map(|()| keep);
                }
                _ => {
                    return Err(io::Error::new(
                        io::ErrorKind::InvalidData,
                        "a record came before the variables had ended",
                    ));
                }
            }
        }

        let variables = records::pairs(&params);
        let headers = variables.iter().flatten().filter(|(name, _)| name.starts_with(b"HTTP_"));
        let parsed = if params.len() > limit
            || headers.map(|(name, value)| name.len() + value.len()).sum::<usize>()
                > app.config().max_header_len
        {
            Err(Error::new(431, "the headers are larger than max_header_len"))
        } else {
            variables
                .ok_or_else(|| Error::new(400, "the variables are malformed"))
                .and_then(|variables| request(&variables, Mode::FastCgi, &app.shared))
        };
        let (request, origin, sender) = match parsed {
            Ok(parsed) => parsed,
            Err(error) => return self.send(id, refusal(&error), false).await.map(|_| false),
        };
        let is_head = request.method() == Method::HEAD;
        let answer = Requests { app, activity, origin }.answer(request);
        let mut sending = pin!(async {
            let Ok(response) = answer.await;
            self.send(id, response, is_head).await
        });
        let mut receiving = pin!(self.receive(id, reader, sender));
        // Receiving goes first, so that the end of a short body is never left to look like a new request.
        let may_keep = poll_fn(|task| match receiving.as_mut().poll(task) {
            Poll::Ready(aborted) => Poll::Ready(aborted.map(|()| false)),
            Poll::Pending => sending.as_mut().poll(task),
        });
        // What is left of an unread body is skipped on the way to the next request.
        Ok(may_keep.await? && keep)
    }

    /// Feeds the body to the request. It ends only if the web server gives the request up.
    async fn receive(&self, id: u16, reader: &mut Input, sender: mpsc::Sender<Bytes>) -> io::Result<()> {
        loop {
            match self.next_for(Some(id), reader).await? {
                Record { kind: STDIN, content, .. } => drop(sender.send(content).await),
                // With the response blocked, a record is half written, and only closing is safe.
                Record { kind: ABORT_REQUEST, .. } if self.writer.try_lock().is_err() => return Ok(()),
                Record { kind: ABORT_REQUEST, .. } => return self.end(id, REQUEST_COMPLETE).await,
                _ => {}
            }
        }
    }

    /// The next record of the `active` request, or with none, the next beginning. Others are dealt with here.
    async fn next_for(&self, active: Option<u16>, reader: &mut Input) -> io::Result<Record> {
        loop {
            let record = reader.next().await?;
            match (record.request, record.kind) {
                (0, _) => self.manage(&record).await?,
                (_, BEGIN_REQUEST) if active.is_none() => return Ok(record),
                (id, _) if active == Some(id) => return Ok(record),
                (id, BEGIN_REQUEST) => self.end(id, CANT_MPX_CONN).await?,
                // The tail of a request that has been answered begins no new one.
                _ if active.is_none() && reader.buffer.is_empty() => self.requests.activity.note_no_head(),
                _ => {}
            }
        }
    }

    async fn manage(&self, record: &Record) -> io::Result<()> {
        if record.kind != records::GET_VALUES {
            return self.write(records::UNKNOWN_TYPE, 0, &[record.kind, 0, 0, 0, 0, 0, 0, 0]).await;
        }
        let (most, asked) = (
            self.requests.app.config().max_connections.to_string(),
            records::pairs(&record.content).unwrap_or_default(),
        );
        let known = [("FCGI_MAX_CONNS", most.as_str()), ("FCGI_MAX_REQS", &most), ("FCGI_MPXS_CONNS", "0")];
        let answers =
            known.into_iter().filter(|(name, _)| asked.iter().any(|(asked, _)| asked == name.as_bytes()));
        let pairs = answers.flat_map(|(name, value)| {
            [&[name.len() as u8, value.len() as u8], name.as_bytes(), value.as_bytes()].concat()
        });
        self.write(records::GET_VALUES_RESULT, 0, &pairs.collect::<Vec<u8>>()).await
    }

    /// Says whether the web server may use the connection again.
    async fn send(&self, id: u16, mut response: Response, is_head: bool) -> io::Result<bool> {
        let (mut piece, mut out) = (Some(Bytes::from(head(&mut response, is_head))), Vec::new());
        // The last bytes go out with the end of the request, or nginx would not keep the connection.
        while let Some(bytes) = piece {
            for content in bytes.chunks(records::MAX_CONTENT) {
                if out.len() >= records::MAX_CONTENT {
                    self.flush(&mut out).await?;
                }
                records::put(&mut out, STDOUT, id, content);
            }
            let mut next = pin!(response.body_mut().chunk());
            let next = match poll_fn(|task| Poll::Ready(next.as_mut().poll(task))).await {
                Poll::Ready(next) => next,
                Poll::Pending => {
                    self.flush(&mut out).await?;
                    next.await
                }
            };
            piece = next.map_err(|error| {
                // An echoed body that the client broke off is no fault to log.
                let kind = if error.status().is_client_error() {
                    io::ErrorKind::ConnectionAborted
                } else {
                    io::ErrorKind::Other
                };
                io::Error::new(kind, format!("a response was cut short: {error:?}"))
            })?;
        }
        records::put(&mut out, STDOUT, id, &[]);
        records::put(&mut out, records::END_REQUEST, id, &[REQUEST_COMPLETE; 8]);
        // FastCGI has no `Connection: close`. But nginx does not reuse a connection that has bytes after the end of the
        // request, and by the specification they are ignored.
        let is_last = self.requests.activity.server.is_stopping();
        if is_last {
            records::put(&mut out, STDOUT, id, &[]);
        }
        self.flush(&mut out).await.map(|()| !is_last)
    }

    async fn end(&self, id: u16, status: u8) -> io::Result<()> {
        self.write(records::END_REQUEST, id, &[0, 0, 0, 0, status, 0, 0, 0]).await
    }

    async fn write(&self, kind: u8, id: u16, content: &[u8]) -> io::Result<()> {
        let mut out = Vec::new();
        records::put(&mut out, kind, id, content);
        self.flush(&mut out).await
    }

    async fn flush(&self, out: &mut Vec<u8>) -> io::Result<()> {
        self.writer.lock().await.write_all(out).await?;
        out.clear();
        Ok(())
    }
}
