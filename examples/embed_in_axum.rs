//! A site as one part of an axum application: `cargo run --example embed_in_axum [ADDRESS]`.

use axum::extract::{ConnectInfo, Request};
use axum::{Router, middleware::map_request, response::Html, routing::get};
use sitelet::{Redirect, Site, StartError};
use std::net::SocketAddr;

fn site() -> Site {
    let mut site = Site::new();
    site.get("/", async |cx| Ok(Redirect::to(cx.url_for("visits", ())?)));
    site.get("/visits", async |cx| {
        let visits = cx.session().update("visits", |n: u64| n + 1).await?;
        Ok(format!("Visit {visits} from {:?}", cx.client_ip()))
    })
    .name("visits");
    site
}

/// sitelet takes the client's address from a plain `SocketAddr` extension.
async fn pass_address(ConnectInfo(peer): ConnectInfo<SocketAddr>, mut request: Request) -> Request {
    request.extensions_mut().insert(peer);
    request
}

#[tokio::main]
async fn main() -> Result<(), StartError> {
    let mut site = site();
    // The same prefix in both places makes links and redirects keep it.
    site.base_path("/site");
    let router = Router::new()
        .route("/", get(Html("This page is axum's, and <a href=site/>this one</a> is sitelet's.")))
        .nest_service("/site", site.build()?)
        .layer(map_request(pass_address));

    let listener =
        tokio::net::TcpListener::bind(std::env::args().nth(1).unwrap_or("127.0.0.1:8080".into())).await?;
    eprintln!("listening on http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, router.into_make_service_with_connect_info::<SocketAddr>()).await?)
}
