//! The `acme_*` settings, checked.

use super::store::Store;
use crate::config::Config;
use http::Uri;
use instant_acme::LetsEncrypt;
use std::env::var_os;
use std::net::IpAddr;
use std::path::PathBuf;
use std::sync::atomic::AtomicU16;

/// In the root site's slots.
pub(super) struct Settings {
    /// In lower case, and never empty.
    pub(super) names: Vec<String>,
    pub(super) directory: String,
    pub(super) email: Option<String>,
    pub(super) root_cert: Option<PathBuf>,
    pub(super) store: Store,
    /// Set once a server has bound it.
    pub(super) https_port: AtomicU16,
}

impl Settings {
    pub(super) fn read(config: &Config) -> Result<Self, Vec<String>> {
        let mut problems = Vec::new();
        let mut names = Vec::new();
        for given in &config.acme_domains {
            let name = given.trim().trim_end_matches('.').to_ascii_lowercase();
            problems
                .extend(fault_of(&name).map(|fault| format!("acme_domains has {given:?}, which {fault}")));
            if !names.contains(&name) {
                names.push(name);
            }
        }
        if config.tls_cert.is_some() || config.tls_key.is_some() {
            problems.push("acme_domains cannot go with tls_cert or tls_key; remove one or the other".into());
        }
        let email = config.acme_email.clone().filter(|email| !email.is_empty());
        if let Some(email) =
            email.as_ref().filter(|email| email.matches('@').count() != 1 || email.contains([' ', ',', ':']))
        {
            problems
                .push(format!("acme_email is {email:?}, but should be one address, like admin@example.com"));
        }
        let directory = directory_url(config).map_err(|problem| problems.push(problem));
        let folder = config
            .acme_store
            .clone()
            .or_else(default_folder)
            .and_then(|folder| std::path::absolute(folder).ok());
        if folder.is_none() {
            problems.push(
                "acme_store is not set, and this user has no home folder; set it to a folder that lasts"
                    .into(),
            );
        }
        let (Ok(directory), Some(folder), true) = (directory, folder, problems.is_empty()) else {
            return Err(problems);
        };
        let store = Store::new(&folder, &directory);
        Ok(Self {
            names,
            directory,
            email,
            root_cert: config.acme_root_cert.clone(),
            store,
            https_port: 0.into(),
        })
    }

    /// The listed name that a client's text stands for.
    pub(super) fn listed(&self, asked: &str) -> Option<&String> {
        self.names.iter().find(|name| name.eq_ignore_ascii_case(asked.trim_end_matches('.')))
    }
}

fn fault_of(name: &str) -> Option<&'static str> {
    let is_label =
        |label: &str| !label.is_empty() && label.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
    if name.contains('*') {
        Some("is a wildcard and would need a DNS challenge; list each name")
    } else if name.parse::<IpAddr>().is_ok() {
        Some("is an address; list host names")
    } else if !name.is_ascii() {
        Some("is not ASCII; write it with \"xn--\" labels")
    } else {
        (!name.split('.').all(is_label))
            .then_some("is not a host name; write the name alone, like example.com")
    }
}

fn directory_url(config: &Config) -> Result<String, String> {
    const CHOICES: &str = "letsencrypt, letsencrypt-staging or the https:// URL of an authority's directory";
    let Some(given) = &config.acme_directory else {
        return Err(format!("acme_domains needs acme_directory, which has no default; set it to {CHOICES}"));
    };
    match given.to_ascii_lowercase().as_str() {
        "letsencrypt" => Ok(LetsEncrypt::Production.url().into()),
        "letsencrypt-staging" => Ok(LetsEncrypt::Staging.url().into()),
        _ if given.parse::<Uri>().is_ok_and(|url| url.scheme_str() == Some("https")) => Ok(given.clone()),
        _ => Err(format!("acme_directory is {given:?}, but should be {CHOICES}")),
    }
}

/// Not the working folder, which a deployment may replace and a static folder may serve.
fn default_folder() -> Option<PathBuf> {
    let first_of =
        |variable: &str| std::env::split_paths(&var_os(variable)?).next().filter(|path| path.is_absolute());
    let data = first_of("STATE_DIRECTORY").or_else(|| first_of("XDG_DATA_HOME"));
    Some(data.or_else(|| Some(std::env::home_dir()?.join(".local/share")))?.join("sitelet/acme"))
}
