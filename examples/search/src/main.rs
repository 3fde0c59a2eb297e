//! The command line.

use sitelet::StartError;
use sitelet_search::Options;
use std::time::Duration;

const USAGE: &str = "usage: sitelet-search [FOLDER [ADDRESS]] [OPTIONS]

Serves FOLDER, or a small bundled site, at ADDRESS (127.0.0.1:8080), with a search page at /search.

  --site-url URL       where FOLDER is published, so that absolute links to it are followed
  --summarizer NAME    scrape (the default) or centroid
  --word-filter FILE   rules that keep pages out by their words
  --page-rules FILE    rules that edit pages' fields and write CSV or SQL
  --recrawl SECONDS    time between crawls (3600)
  --peer URL           another instance to ask as well; may be repeated";

#[tokio::main]
async fn main() -> Result<(), StartError> {
    let mut arguments = pico_args::Arguments::from_env();
    if arguments.contains(["-h", "--help"]) {
        println!("{USAGE}");
        return Ok(());
    }
    let (options, address) =
        parse(arguments).map_err(|error| StartError::new(format!("{error}\n\n{USAGE}")))?;
    sitelet_search::site(options)?.listen(address).await
}

fn parse(mut arguments: pico_args::Arguments) -> Result<(Options, String), Box<dyn std::error::Error>> {
    let defaults = Options::default();
    let seconds: Option<std::num::NonZeroU64> = arguments.opt_value_from_str("--recrawl")?;
    let mut options = Options {
        site_url: arguments.opt_value_from_str("--site-url")?,
        summarizer: arguments.opt_value_from_str("--summarizer")?.unwrap_or_default(),
        word_filter: arguments.opt_value_from_str("--word-filter")?,
        page_rules: arguments.opt_value_from_str("--page-rules")?,
        recrawl: seconds.map_or(defaults.recrawl, |seconds| Duration::from_secs(seconds.get())),
        peers: arguments.values_from_str("--peer")?,
        ..defaults
    };
    let rest = arguments.finish();
    if let Some(extra) = rest.iter().find(|word| word.to_string_lossy().starts_with('-')).or(rest.get(2)) {
        return Err(format!("unexpected argument {}", extra.display()).into());
    }
    options.folder = rest.first().map_or(options.folder, Into::into);
    Ok((
        options,
        rest.get(1).map_or("127.0.0.1:8080".into(), |address| address.to_string_lossy().into_owned()),
    ))
}
