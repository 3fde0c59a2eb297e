//! nginx, lighttpd, Apache and Redis, each on a free loopback port, set up by the manual's own configurations.

use crate::wire::eventually;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU16, Ordering};
use tempfile::TempDir;

pub struct Daemon {
    pub address: SocketAddr,
    pub child: Child,
    folder: TempDir,
}

/// Below the range that port 0 draws from, so that no other test takes it before the daemon does.
pub fn free_address() -> SocketAddr {
    static NEXT: AtomicU16 = AtomicU16::new(0);
    let port = || 10_000 + (std::process::id() % 200) as u16 * 100 + NEXT.fetch_add(1, Ordering::Relaxed);
    std::iter::repeat_with(port)
        .find_map(|port| TcpListener::bind(("127.0.0.1", port)).ok()?.local_addr().ok())
        .unwrap()
}

/// The block of docs/deploying.md that starts with `title`, with this machine's values put in.
fn from_manual(title: &str, values: &[(&str, String)]) -> String {
    let page = include_str!("../../docs/deploying.md").replace("\r\n", "\n");
    let block = page.split_once(&format!("# {title}\n")).expect(title).1;
    values.iter().fold(block.split("```").next().unwrap().to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "{old} is not in {title}");
        text.replace(old, new)
    })
}

fn program(name: &str) -> Command {
    let mut command = Command::new(name);
    command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
    command
}

impl Daemon {
    pub async fn start(command: &mut Command, address: SocketAddr, folder: TempDir) -> Self {
        let child = command.current_dir(&folder).stdout(Stdio::null()).process_group(0).spawn().unwrap();
        let daemon = Self { address, child, folder };
        eventually(|| TcpStream::connect(address).is_ok()).await;
        daemon
    }

    pub async fn nginx(title: &str, values: &[(&str, String)]) -> Self {
        let (address, folder) = (free_address(), TempDir::new().unwrap());
        let site = from_manual(title, values).replace("listen 80;", &format!("listen {address};"));
        let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|kind| format!("{kind}_temp_path {kind};"))
            .concat();
        let config = format!(
            "daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {temporary} {site} }}"
        );
        std::fs::write(folder.path().join("nginx.conf"), config).unwrap();
        Self::start(
            program("nginx").args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(folder.path()),
            address,
            folder,
        )
        .await
    }

    pub async fn lighttpd(title: &str) -> Self {
        let (address, folder) = (free_address(), TempDir::new().unwrap());
        let home = folder.path().display();
        std::fs::copy(crate::ANYWHERE, folder.path().join("site")).unwrap();
        let site = from_manual(title, &[("/srv/site", home.to_string())]);
        let own = format!(
            "server.document-root = \"{home}\"\nserver.bind = \"127.0.0.1\"\nserver.port = {}\n",
            address.port()
        );
        let own =
            own + &format!("server.errorlog = \"{home}/log\"\nserver.breakagelog = \"{home}/stderr\"\n");
        let temporary = format!(
            "server.modules += (\"mod_setenv\")\nsetenv.add-environment = (\"TMPDIR\" => \"{home}\")\n"
        );
        std::fs::write(folder.path().join("conf"), own + &temporary + &site).unwrap();
        Self::start(program("lighttpd").args(["-D", "-f", "conf"]), address, folder).await
    }

    /// As root, Apache runs programs as `nobody`.
    pub async fn apache(title: &str, edit: impl FnOnce(String) -> String) -> Self {
        let (address, folder) = (free_address(), TempDir::new().unwrap());
        let home = folder.path().display();
        std::fs::set_permissions(&folder, PermissionsExt::from_mode(0o777)).unwrap();
        std::fs::copy(crate::ANYWHERE, folder.path().join("site")).unwrap();
        std::fs::create_dir(folder.path().join("public")).unwrap();
        let modules =
            ["mpm_event", "authz_core", "alias", "env", "rewrite", "cgid", "fcgid", "proxy", "proxy_fcgi"]
                .map(|name| format!("LoadModule {name}_module /usr/lib/apache2/modules/mod_{name}.so\n"))
                .concat();
        let own = format!(
            "Listen {address}\nServerName localhost\nUser nobody\nGroup nogroup\nStartServers 1\nPidFile pid\nErrorLog log\n\
             DefaultRuntimeDir {home}\nScriptSock {home}/cgid\nFcgidIPCDir {home}/fcgid\nFcgidProcessTableFile {home}/table\n\
             DocumentRoot {home}/public\n"
        );
        let site = edit(from_manual(title, &[])).replace("/srv/site", &home.to_string());
        let config = format!("{modules}{own}<VirtualHost *>\n{site}</VirtualHost>\n");
        std::fs::write(folder.path().join("conf"), config).unwrap();
        Self::start(
            program("apache2").args(["-DFOREGROUND", "-f", "conf", "-d"]).arg(folder.path()),
            address,
            folder,
        )
        .await
    }

    pub async fn redis(address: SocketAddr) -> Self {
        let port = address.port().to_string();
        let mut command = program("redis-server");
        Self::start(
            command.args(["--bind", "127.0.0.1", "--save", "", "--port", &port]),
            address,
            TempDir::new().unwrap(),
        )
        .await
    }

    pub async fn redis_with_tls(address: SocketAddr, files: &sitelet::Config) -> Self {
        let mut command = program("redis-server");
        command.args(["--bind", "127.0.0.1", "--save", "", "--port", "0", "--tls-auth-clients", "no"]);
        command.args(["--tls-port", &address.port().to_string()]);
        command.arg("--tls-cert-file").args(&files.tls_cert).arg("--tls-key-file").args(&files.tls_key);
        Self::start(&mut command, address, TempDir::new().unwrap()).await
    }

    pub fn file(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path().join(name)).unwrap()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        crate::process::signal(&format!("-{}", self.child.id()), "KILL");
        let _ = self.child.wait();
    }
}
