//! Asking other instances, and merging what they find.

use crate::query::{Order, Results};
use sitelet::StartError;
use std::time::Duration;
use tokio::task::{JoinHandle, spawn_blocking};
use url::Url;

const PATIENCE: Duration = Duration::from_secs(3);

type Answer = Result<Results, Box<dyn std::error::Error + Send + Sync>>;

pub struct Peers {
    bases: Vec<Url>,
    agent: ureq::Agent,
}

/// Questions on their way.
pub struct Asked(Vec<(Url, JoinHandle<Answer>)>);

impl Peers {
    pub fn new(urls: &[String]) -> Result<Self, StartError> {
        let base = |text: &String| {
            let url = Url::parse(&format!("{}/", text.trim_end_matches('/'))).ok().filter(is_web);
            url.ok_or_else(|| {
                StartError::new(format!(
                    "the peer {text:?} is not a URL; write it like http://127.0.0.1:8081"
                ))
            })
        };
        // It fails only if one is installed already.
        #[allow(deprecated, reason = "ring is quicker to build than the other provider")]
        rustls::crypto::ring::default_provider().install_default().ok();
        let config =
            ureq::Agent::config_builder().timeout_global(Some(PATIENCE)).proxy(None).max_redirects(0).build();
        Ok(Self { bases: urls.iter().map(base).collect::<Result<_, _>>()?, agent: config.into() })
    }

    pub fn is_empty(&self) -> bool {
        self.bases.is_empty()
    }

    /// Asks all at once for their own first `count` results, so that peers of each other do not loop.
    pub fn ask(&self, text: &str, order: Order, count: usize) -> Asked {
        let order = serde_json::json!(order);
        let question = [
            ("q", text),
            ("order", order.as_str().unwrap_or_default()),
            ("size", &count.to_string()),
            ("local", "1"),
        ];
        let question = question.map(|(name, value)| (name, value.to_owned()));
        let ask = |base: &Url| {
            let (agent, url, question) = (self.agent.clone(), format!("{base}search.json"), question.clone());
            let call = move || {
                Ok(serde_json::from_slice(
                    &agent.get(url).query_pairs(question).call()?.body_mut().read_to_vec()?,
                )?)
            };
            (base.clone(), spawn_blocking(call))
        };
        Asked(self.bases.iter().map(ask).collect())
    }
}

impl Asked {
    pub async fn merge_into(self, all: &mut Results, order: Order) {
        for (base, answer) in self.0 {
            match answer.await.unwrap_or_else(|panic| Err(panic.into())) {
                Err(error) => {
                    all.failed_peers.push(format!("{}: {error}", base.origin().ascii_serialization()))
                }
                Ok(theirs) => {
                    all.correction = all.correction.take().or(theirs.correction);
                    all.unknown_site = all.unknown_site.take().and(theirs.unknown_site);
                    all.total = all.total.saturating_add(theirs.total);
                    // A peer's link goes onto this site's page, so it must be a link to a page.
                    all.results.extend(theirs.results.into_iter().filter_map(|mut hit| {
                        hit.url = base.join(&format!(".{}", hit.url)).ok().filter(is_web)?.into();
                        Some(hit)
                    }));
                }
            }
        }
        all.correction.take_if(|_| all.total > 0);
        all.results.sort_by(|a, b| match order {
            Order::Relevance => b.score.total_cmp(&a.score),
            Order::Oldest => a.position.cmp(&b.position),
            Order::Newest => b.position.cmp(&a.position),
        });
    }
}

fn is_web(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
}
