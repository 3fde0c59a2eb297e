//! Serves the bookmarks API: `cargo run -p sitelet-bookmarks [ADDRESS]`. With `--openapi`, it prints the document.

use sitelet::{Config, StartError};

#[tokio::main]
async fn main() -> Result<(), StartError> {
    let argument = std::env::args().nth(1).unwrap_or("127.0.0.1:8080".into());
    let config = Config::from_env()?;
    if argument == "--openapi" {
        println!("{:#}", sitelet_bookmarks::api(&config)?.document()?);
        return Ok(());
    }
    tracing_subscriber::fmt().init();
    sitelet_bookmarks::site(config).await?.listen(argument).await
}
