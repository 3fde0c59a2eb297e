//! Pebble, a certificate authority for tests. It and its DNS server use loopback addresses only.

use crate::daemons::{Daemon, free_address};
use crate::fixtures::config;
use crate::http_client::{Certificate, handshake, new_certificate};
use crate::wire::Wire;
use sitelet::{Config, json};
use std::net::SocketAddr;
use std::path::Path;
use std::process::{Command, Stdio};
use tempfile::TempDir;
use tokio::io::BufReader;
use tokio_rustls::rustls::pki_types::pem::PemObject;

pub struct Pebble {
    /// Where it looks for the answers to its challenges.
    pub http: SocketAddr,
    pub https: SocketAddr,
    address: SocketAddr,
    management: SocketAddr,
    dns: Daemon,
    files: TempDir,
    own_certificate: Certificate,
    running: Option<Daemon>,
}

impl Pebble {
    /// Its certificates last for this many seconds.
    pub async fn new(lifetime: u32) -> Self {
        let [http, https, address, management, dns_address, dns_management] =
            [(); 6].map(|()| free_address());
        let mut dns = Command::new("pebble-challtestsrv");
        dns.args(["-dns01", &dns_address.to_string(), "-management", &dns_management.to_string()]);
        dns.args([
            "-defaultIPv4",
            "127.0.0.1",
            "-defaultIPv6",
            "",
            "-http01",
            "",
            "-https01",
            "",
            "-tlsalpn01",
            "",
        ]);
        let mut dns = Daemon::start(&mut dns, dns_management, TempDir::new().unwrap()).await;
        dns.address = dns_address;
        let files = TempDir::new().unwrap();
        let settings = json!({"pebble": {
            "listenAddress": address,
            "managementListenAddress": management,
            "certificate": files.path().join("cert.pem"),
            "privateKey": files.path().join("key.pem"),
            "httpPort": http.port(),
            "tlsPort": https.port(),
            "certificateValidityPeriod": lifetime,
        }});
        std::fs::write(files.path().join("pebble.json"), settings.to_string()).unwrap();
        let own_certificate = new_certificate(files.path());
        Self { http, https, address, management, dns, files, own_certificate, running: None }
    }

    /// Starts it with no accounts and a new root, which it gives.
    pub async fn start(&mut self) -> Certificate {
        let mut command = Command::new("pebble");
        command
            .arg("-config")
            .arg(self.files.path().join("pebble.json"))
            .args(["-dnsserver", &self.dns.address.to_string()]);
        command
            .envs([("PEBBLE_VA_NOSLEEP", "1"), ("PEBBLE_WFE_NONCEREJECT", "0"), ("PEBBLE_AUTHZREUSE", "0")])
            .stderr(Stdio::null());
        self.running = Some(Daemon::start(&mut command, self.management, TempDir::new().unwrap()).await);
        crate::wire::eventually(|| std::net::TcpStream::connect(self.address).is_ok()).await;
        let mut wire =
            Wire(BufReader::new(handshake(self.management, &self.own_certificate, &[]).await.unwrap()));
        Certificate::from_pem_slice(wire.get("/roots/0").await.body.as_bytes()).unwrap()
    }

    pub fn stop(&mut self) {
        self.running = None;
    }

    pub fn config(&self, store: &Path) -> Config {
        config(|config| {
            config.acme_domains = vec!["one.test".into()];
            config.acme_directory = Some(format!("https://localhost:{}/dir", self.address.port()));
            config.acme_root_cert = Some(self.files.path().join("cert.pem"));
            config.acme_store = Some(store.into());
        })
    }
}
