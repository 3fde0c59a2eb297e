#![no_main]

use sitelet::{App, Body, Bytes, Config, json};
use sitelet_fuzz::{app, send};
use std::convert::Infallible;
use std::sync::LazyLock;

static APP: LazyLock<App> = LazyLock::new(|| {
    app(|site| {
        let mut config = Config::default();
        config.max_input_vars = 8;
        site.configure(config).post("/", async |cx| {
            let texts: Vec<(String, String)> = cx.form().await?;
            let mut files = Vec::new();
            for (name, upload) in cx.all_uploads().await? {
                files.push(json!([name, upload.relative_path(), upload.bytes().await?.to_vec()]));
            }
            Ok(json!([texts, files]))
        });
    })
});

/// The status, with the body of a success.
fn answer(body: &[u8], piece_len: usize) -> (u16, Option<Bytes>) {
    let pieces: Vec<_> = body.chunks(piece_len).map(|piece| Ok::<_, Infallible>(piece.to_vec())).collect();
    let request = APP.client().post("/").header("content-type", "multipart/form-data; boundary=B");
    let page = send(request.body(Body::from_stream(futures_util::stream::iter(pieces)))).unwrap();
    (page.status().as_u16(), page.status().is_success().then(|| page.bytes()))
}

// The first byte says how to cut the rest up, which must change nothing. Two letters stand for what is hard to guess.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((piece_len, rest)) = input.split_first() else { return };
    let body: Vec<u8> = rest
        .iter()
        .flat_map(|byte| match byte {
            b'P' => b"\r\n--B\r\nContent-Disposition: form-data; name=".as_slice(),
            b'E' => b"\r\n--B--".as_slice(),
            other => std::slice::from_ref(other),
        })
        .copied()
        .collect();
    assert_eq!(answer(&body, usize::from(piece_len % 16) + 1), answer(&body, usize::MAX));
});
