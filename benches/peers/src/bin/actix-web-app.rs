//! An application's work on actix-web, with actix-files, actix-multipart, actix-ws and minijinja.

use actix_multipart::form::tempfile::{TempFile, TempFileConfig};
use actix_multipart::form::{MultipartForm, MultipartFormConfig};
use actix_web::{App, HttpRequest, HttpResponse, HttpServer, web};
use askama::Template;
use futures_util::StreamExt;
use sitelet_peers::app::{self, Order, Signup};
use sitelet_peers::{TEXT, address, folder};
use tokio::sync::broadcast;

#[derive(MultipartForm)]
struct Upload {
    file: TempFile,
}

async fn echo(request: HttpRequest, body: web::Payload) -> actix_web::Result<HttpResponse> {
    let (response, mut session, mut messages) = actix_ws::handle(&request, body)?;
    actix_web::rt::spawn(async move {
        while let Some(Ok(actix_ws::Message::Text(text))) = messages.next().await
            && session.text(text).await.is_ok()
        {}
    });
    Ok(response)
}

type News = web::Data<broadcast::Sender<&'static str>>;

async fn listen(request: HttpRequest, body: web::Payload, news: News) -> actix_web::Result<HttpResponse> {
    let (response, mut session, messages) = actix_ws::handle(&request, body)?;
    let mut news = news.subscribe();
    actix_web::rt::spawn(async move {
        let _keeps_the_socket_open = messages;
        while let Ok(text) = news.recv().await
            && session.text(text).await.is_ok()
        {}
    });
    Ok(response)
}

fn main() -> std::io::Result<()> {
    let templates = &*Box::leak(Box::new(app::templates()));
    let news = News::new(broadcast::Sender::new(256));
    let app = move || {
        App::new()
            .app_data(news.clone())
            .app_data(MultipartFormConfig::default().total_limit(1 << 30))
            .app_data(TempFileConfig::default().directory(folder()))
            .route("/text", web::get().to(async || TEXT))
            .route("/page", web::get().to(async || web::Html::new(app::render(templates, "table.html"))))
            .route(
                "/localized",
                web::get().to(async || web::Html::new(app::render(templates, "localized.html"))),
            )
            .route("/askama", web::get().to(async || app::page().render().ok().map(web::Html::new)))
            .route("/form", web::post().to(async |signup: web::Form<Signup>| signup.greeting()))
            .route("/order", web::post().to(async |order: web::Json<Order>| order))
            .route("/upload", web::post().to(async |form: MultipartForm<Upload>| form.file.size.to_string()))
            .route("/echo", web::get().to(echo))
            .route("/listen", web::get().to(listen))
            .route("/publish", web::get().to(async |news: News| news.send(app::NEWS).ok().map(|_| "")))
            .service(
                web::scope("/compressed")
                    .wrap(actix_web::middleware::Compress::default())
                    .route(
                        "/page",
                        web::get().to(async || web::Html::new(app::render(templates, "table.html"))),
                    )
                    .route("/article", web::get().to(async || web::Html::new(app::article()))),
            )
            .service(actix_files::Files::new("/static", folder()))
    };
    actix_web::rt::System::new().block_on(async {
        let server = HttpServer::new(app).tcp_nodelay(true).shutdown_timeout(1);
        match app::tls() {
            Some(tls) => server.bind_rustls_0_23(address(), tls)?.run().await,
            None => server.bind(address())?.run().await,
        }
    })
}
