//! Certificate files as people and tools write them.

use crate::ANYWHERE;
use crate::fixtures::*;
use crate::http_client::{handshake, new_certificate};
use crate::process::{Program, output};
use crate::tls::with_files;
use crate::wire::serve;
use sitelet::Server;
use std::path::Path;
use std::process::Command;

#[tokio::test]
async fn the_whole_chain_is_sent_however_its_blocks_are_joined() {
    let (own, other) = (folder(&[]), folder(&[]));
    let (certificate, _) = (new_certificate(own.path()), new_certificate(other.path()));
    let [leaf, issuer] = [&own, &other].map(|folder| std::fs::read(folder.path().join("cert.pem")).unwrap());
    for between in [
        &b""[..],
        b"\n\xEF\xBB\xBF",
        b"\n ",
        b"\r\nBag Attributes\r\n  friendlyName: M\xFCller \xE6\x9D\xB1\r\n",
    ] {
        std::fs::write(own.path().join("cert.pem"), [between, leaf.trim_ascii(), between, &issuer].concat())
            .unwrap();
        let server = serve(|site| _ = site.configure(with_files(own.path()))).await;
        let stream = handshake(server.address, &certificate, &[]).await.unwrap();
        assert_eq!(stream.get_ref().1.peer_certificates().unwrap().len(), 2, "{between:?}");
    }
}

fn write_dated(folder: &Path, from: i32, until: i32) {
    let (key, mut params) =
        (rcgen::KeyPair::generate().unwrap(), rcgen::CertificateParams::new(["localhost".into()]).unwrap());
    (params.not_before, params.not_after) =
        (rcgen::date_time_ymd(from, 1, 1), rcgen::date_time_ymd(until, 1, 1));
    std::fs::write(folder.join("cert.pem"), params.self_signed(&key).unwrap().pem()).unwrap();
    std::fs::write(folder.join("key.pem"), key.serialize_pem()).unwrap();
}

#[tokio::test]
async fn wrong_dates_are_warned_of_at_the_start_and_at_a_reload() {
    let folder = folder(&[]);
    write_dated(folder.path(), 2000, 2001);
    let mut command = Command::new(ANYWHERE);
    command
        .env("SITELET_TLS_CERT", folder.path().join("cert.pem"))
        .env("SITELET_TLS_KEY", folder.path().join("key.pem"));
    let mut program = Program::start(&mut command);
    assert_has(&program.first_lines.concat(), &["cert.pem expired on Mon, 01 Jan 2001"]);

    write_dated(folder.path(), 2900, 2901);
    // The files are looked at once a second.
    tokio::time::sleep(std::time::Duration::from_millis(1100)).await;
    program.connect().await.send("\x16\x03\x01").await;
    program.line_with("is not valid until Fri, 01 Jan 2900");
}

#[tokio::test]
#[ignore = "needs openssl"]
async fn another_format_is_named_with_the_way_to_convert_it() {
    let folder = folder(&[]);
    new_certificate(folder.path());
    let openssl = |words: &str| {
        let done = output(Command::new("openssl").args(words.split(' ')).current_dir(&folder));
        assert!(done.status.success(), "{words}: {}", String::from_utf8_lossy(&done.stderr));
    };
    openssl("x509 -in cert.pem -outform der -out cert.der");
    openssl("pkey -in key.pem -outform der -out key.der");
    openssl("pkcs12 -export -in cert.pem -inkey key.pem -passout pass: -out both.pfx");
    openssl("x509 -in cert.pem -addtrust serverAuth -out trusted.pem");
    openssl("pkey -in key.pem -aes128 -passout pass:secret -out locked.pem");
    openssl(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-521 -nodes -subj /CN=a -keyout 521.key -out 521.pem",
    );
    openssl("req -new -key key.pem -subj /CN=a -out request.pem");
    openssl("x509 -req -in request.pem -signkey key.pem -out old.pem");
    let text =
        output(Command::new("openssl").args(["x509", "-text", "-in", "old.pem"]).current_dir(&folder)).stdout;
    // OpenSSL 3.2 and later write version 3 unless they are told otherwise.
    if !String::from_utf8_lossy(&text).contains("Version: 1") {
        openssl("req -x509v1 -config /dev/null -key key.pem -subj /CN=a -out old.pem");
    }
    for (cert, key, advice) in [
        ("cert.der", "key.pem", "is DER, not PEM; convert it with: openssl x509 -inform der"),
        ("cert.pem", "key.der", "is DER, not PEM; convert it with: openssl pkey -inform der"),
        ("both.pfx", "both.pfx", "openssl pkcs12 -nokeys"),
        ("cert.pem", "both.pfx", "openssl pkcs12 -nocerts"),
        ("trusted.pem", "key.pem", "TRUSTED CERTIFICATE"),
        ("cert.pem", "locked.pem", "remove any password"),
        ("521.pem", "521.key", "P-521"),
        ("old.pem", "key.pem", "X.509 version 1"),
    ] {
        let config = config(|config| {
            (config.tls_cert, config.tls_key) =
                (Some(folder.path().join(cert)), Some(folder.path().join(key)))
        });
        let app = site(|site| _ = site.configure(config)).build().unwrap();
        assert_has(&Server::bind(app, 0).await.unwrap_err().to_string(), &[advice]);
    }
}
