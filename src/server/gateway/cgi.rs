//! CGI: one request from the environment and standard input, one response to standard output.

use super::{Variables, head, refusal, request};
use crate::app::App;
use crate::error::StartError;
use crate::request::Mode;
use crate::response::Body;
use crate::server::Handle;
use crate::server::activity::{Activity, Busy};
use crate::server::bodies::Inbound;
use crate::server::life_cycle;
use crate::session::site::StoreChoices;
use crate::site::Site;
use bytes::Bytes;
use http::{Method, Request};
use http_body::Body as HttpBody;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use tokio::io::AsyncWriteExt;
use tokio::sync::{mpsc, watch};
use tokio::time::timeout;

/// How long the rest of an unwanted body may pause.
const INPUT_PATIENCE: Duration = Duration::from_secs(5);

pub(in crate::server) fn with_session_folder(mut site: Site) -> Result<Site, StartError> {
    site.slots.entry::<StoreChoices>().last_resort = Some(session_folder()?);
    Ok(site)
}

pub(in crate::server) async fn serve(app: App) -> Result<(), StartError> {
    life_cycle::start(&app).await?;
    app.timers().skip(&app.shared.log);
    let sent = respond(&app).await;
    life_cycle::stop(&app).await?;
    sent.map_err(|error| StartError::new(format!("the response was cut short: {error:?}")))
}

/// The process ends with the request, so sessions need files: a folder for each user and program.
fn session_folder() -> std::io::Result<PathBuf> {
    #[cfg(unix)]
    let user = nix::unistd::geteuid();
    #[cfg(not(unix))]
    let user = "own";
    let program = std::env::current_exe()?.display().to_string();
    let name = percent_encoding::utf8_percent_encode(&program, crate::routing::url::VALUE).to_string();
    Ok(std::env::temp_dir()
        .join(format!("sitelet-sessions-{user}-{}", &name[name.len().saturating_sub(200)..])))
}

async fn respond(app: &App) -> crate::error::Result<()> {
    let variables: Variables = std::env::vars_os()
        .map(|(name, value)| (name.into_encoded_bytes(), value.into_encoded_bytes()))
        .collect();
    let (progress, mut reading) = watch::channel(());
    let (mut response, is_head) = match request(&variables, Mode::Cgi, &app.shared) {
        Ok((request, origin, sender)) => {
            let (parts, input) = request.into_parts();
            let body = if input.is_end_stream() {
                Body::empty()
            } else {
                // A thread of its own, since a read of standard input can neither be cancelled nor be waited
                // for: the web server need not close it.
                let (declared, progress) = (input.size_hint().exact(), progress.clone());
                std::thread::Builder::new().spawn(move || read_input(declared, &sender, &progress))?;
                let busy = Busy::new(&Arc::new(Activity::new(Handle::new(app.shared.log.clone()))));
                Body::new(Inbound::new(input, busy, app.config().io_timeout, false))
            };
            let is_head = parts.method == Method::HEAD;
            (app.process_from(origin, Request::from_parts(parts, body)).await, is_head)
        }
        Err(error) => (refusal(&error), false),
    };
    let mut out = tokio::io::stdout();
    let mut piece = Some(Bytes::from(head(&mut response, is_head)));
    while let Some(bytes) = piece {
        out.write_all(&bytes).await?;
        out.flush().await?;
        piece = response.body_mut().chunk().await?;
    }
    // Apache's mod_cgid drops the response of a program that ends before it has taken the whole body.
    drop((response, progress));
    while let Ok(Ok(())) = timeout(INPUT_PATIENCE, reading.changed()).await {}
    Ok(())
}

/// Reads the whole body, and discards what the request no longer wants.
fn read_input(declared: Option<u64>, sender: &mpsc::Sender<Bytes>, progress: &watch::Sender<()>) {
    let (mut input, mut buffer) = (std::io::stdin().take(declared.unwrap_or(u64::MAX)), vec![0; 64 << 10]);
    while let Ok(len) = input.read(&mut buffer) {
        progress.send_replace(());
        let _ = sender.blocking_send(Bytes::copy_from_slice(&buffer[..len]));
        if len == 0 {
            return;
        }
    }
}
