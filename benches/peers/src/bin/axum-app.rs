//! An application's work on axum, with tower-http, tower-sessions and minijinja.

use askama::Template;
use axum::extract::ws::{Message, WebSocketUpgrade};
use axum::extract::{DefaultBodyLimit, Multipart};
use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::response::Html;
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::routing::{get, post};
use axum::serve::ListenerExt;
use axum::{Form, Json, Router};
use axum_server::accept::NoDelayAcceptor;
use axum_server::tls_rustls::{RustlsAcceptor, RustlsConfig};
use redis::AsyncCommands;
use sitelet_peers::app::{self, Order, Signup};
use sitelet_peers::{TEXT, address, folder};
use std::convert::Infallible;
use tokio::io::AsyncWriteExt;
use tokio::sync::broadcast::Receiver;
use tower_http::compression::CompressionLayer;
use tower_http::request_id::{MakeRequestUuid, PropagateRequestIdLayer, SetRequestIdLayer};
use tower_http::set_header::SetResponseHeaderLayer;
use tower_sessions::session::{Id, Record};
use tower_sessions::{MemoryStore, Session, SessionManagerLayer, SessionStore, session_store};

fn failed<E>(_: E) -> StatusCode {
    StatusCode::INTERNAL_SERVER_ERROR
}

async fn count(session: Session) -> Result<String, StatusCode> {
    let n = session.get::<u64>("n").await.map_err(failed)?.unwrap_or(0) + 1;
    session.insert("n", n).await.map_err(failed)?;
    Ok(n.to_string())
}

async fn read(session: Session) -> Result<String, StatusCode> {
    Ok(session.get::<u64>("n").await.map_err(failed)?.ok_or(StatusCode::NOT_FOUND)?.to_string())
}

async fn upload(mut form: Multipart) -> Result<String, StatusCode> {
    let mut field = form.next_field().await.map_err(failed)?.ok_or(StatusCode::BAD_REQUEST)?;
    let spool = tempfile::NamedTempFile::new_in(folder()).map_err(failed)?;
    let mut file = tokio::fs::File::from_std(spool.reopen().map_err(failed)?);
    let mut len = 0;
    while let Some(chunk) = field.chunk().await.map_err(failed)? {
        file.write_all(&chunk).await.map_err(failed)?;
        len += chunk.len();
    }
    file.flush().await.map_err(failed)?;
    Ok(len.to_string())
}

/// One `GET` to load and one `SET` to save, which is the least that a store can do.
#[derive(Clone, Debug)]
struct RedisStore(redis::aio::MultiplexedConnection);

fn backend(error: impl ToString) -> session_store::Error {
    session_store::Error::Backend(error.to_string())
}

#[async_trait::async_trait]
impl SessionStore for RedisStore {
    async fn save(&self, record: &Record) -> session_store::Result<()> {
        let json = serde_json::to_vec(record).map_err(backend)?;
        self.0.clone().set_ex(record.id.to_string(), json, 86_400).await.map_err(backend)
    }

    async fn load(&self, id: &Id) -> session_store::Result<Option<Record>> {
        let json: Option<Vec<u8>> = self.0.clone().get(id.to_string()).await.map_err(backend)?;
        json.map(|json| serde_json::from_slice(&json)).transpose().map_err(backend)
    }

    async fn delete(&self, id: &Id) -> session_store::Result<()> {
        self.0.clone().del(id.to_string()).await.map_err(backend)
    }
}

fn with_sessions(store: impl SessionStore + Clone) -> Router {
    let sessions = SessionManagerLayer::new(store);
    let header = |name, value| {
        SetResponseHeaderLayer::if_not_present(HeaderName::from_static(name), HeaderValue::from_static(value))
    };
    let guards = tower::ServiceBuilder::new()
        .layer(SetRequestIdLayer::x_request_id(MakeRequestUuid))
        .layer(PropagateRequestIdLayer::x_request_id())
        .layer(header(
            "content-security-policy",
            "frame-ancestors 'self'; object-src 'self'; base-uri 'self'",
        ))
        .layer(header("cross-origin-opener-policy", "same-origin-allow-popups"))
        .layer(header("referrer-policy", "strict-origin-when-cross-origin"))
        .layer(header("x-content-type-options", "nosniff"))
        .layer(header("x-frame-options", "SAMEORIGIN"))
        .layer(tower_http::cors::CorsLayer::new().allow_origin([HeaderValue::from_static(app::ORIGIN)]))
        .layer(tower_http::csrf::CsrfLayer::new())
        .layer(sessions.clone());
    let article = async |session: Session| read(session).await.map(|_| Html(app::article()));
    let deployed = Router::new().route("/deployed", get(article)).layer(CompressionLayer::new());
    let guarded = Router::new().route("/guarded", get(read)).merge(deployed).layer(guards);
    Router::new().route("/count", get(count).layer(sessions)).merge(guarded)
}

/// The event is made once, and each stream gets a copy.
fn with_events() -> Router {
    let orders = tokio::sync::broadcast::Sender::<Event>::new(256);
    let publisher = orders.clone();
    let events = async move || {
        let next = async |mut orders: Receiver<Event>| {
            Some((Ok::<_, Infallible>(orders.recv().await.ok()?), orders))
        };
        Sse::new(futures_util::stream::unfold(orders.subscribe(), next)).keep_alive(KeepAlive::default())
    };
    let publish = async move || _ = publisher.send(Event::default().json_data(app::order()).expect("JSON"));
    Router::new().route("/events", get(events)).route("/publish-order", get(publish))
}

fn with_sockets() -> Router {
    // The same as sitelet's. The default of 128 KiB is cleared before each read.
    const READ_BUFFER: usize = 4 << 10;
    let echo = async |upgrade: WebSocketUpgrade| {
        upgrade.read_buffer_size(READ_BUFFER).on_upgrade(async |mut socket| {
            while let Some(Ok(message)) = socket.recv().await
                && socket.send(message).await.is_ok()
            {}
        })
    };
    let news = tokio::sync::broadcast::Sender::<Message>::new(256);
    let publisher = news.clone();
    let listen = async move |upgrade: WebSocketUpgrade| {
        let mut news = news.subscribe();
        upgrade.read_buffer_size(READ_BUFFER).on_upgrade(async move |mut socket| {
            while let Ok(message) = news.recv().await
                && socket.send(message).await.is_ok()
            {}
        })
    };
    let publish = async move || _ = publisher.send(Message::text(app::NEWS));
    Router::new().route("/echo", get(echo)).route("/listen", get(listen)).route("/publish", get(publish))
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let templates = &*Box::leak(Box::new(app::templates()));
    let sessions = match app::redis_url() {
        Some(url) => {
            with_sessions(RedisStore(redis::Client::open(url)?.get_multiplexed_async_connection().await?))
        }
        None => with_sessions(MemoryStore::default()),
    };
    let router = Router::new()
        .route("/text", get(async || TEXT))
        .route("/page", get(async || Html(app::render(templates, "table.html"))))
        .route("/localized", get(async || Html(app::render(templates, "localized.html"))))
        .route("/askama", get(async || app::page().render().map(Html).map_err(failed)))
        .route(
            "/compressed/page",
            get(async || Html(app::render(templates, "table.html"))).layer(CompressionLayer::new()),
        )
        .route("/compressed/article", get(async || Html(app::article())).layer(CompressionLayer::new()))
        .route("/form", post(async |Form(signup): Form<Signup>| signup.greeting()))
        .route("/order", post(async |order: Json<Order>| order))
        .route("/upload", post(upload).layer(DefaultBodyLimit::max(1 << 30)))
        .nest_service("/static", tower_http::services::ServeDir::new(folder()))
        .merge(sessions)
        .merge(with_events())
        .merge(with_sockets());
    if let Some(tls) = app::tls() {
        let acceptor = RustlsAcceptor::new(RustlsConfig::from_config(tls.into())).acceptor(NoDelayAcceptor);
        let server = axum_server::bind(address()).acceptor(acceptor);
        return Ok(server.serve(router.with_state(()).into_make_service()).await?);
    }
    let listener =
        tokio::net::TcpListener::bind(address()).await?.tap_io(|stream| _ = stream.set_nodelay(true));
    Ok(axum::serve(listener, router.with_state(()).into_make_service()).await?)
}
