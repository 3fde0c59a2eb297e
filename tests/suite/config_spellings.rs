//! Configuration as people spell it, and `.env` files.

use crate::fixtures::{assert_has, client, folder, text};
use serde::Deserialize;
use sitelet::{Config, StartError};

fn load(name: &str, content: &str) -> Result<Config, StartError> {
    Config::load(folder(&[(name, content)]).path().join(name))
}

#[test]
fn keys_find_fields_in_any_spelling() {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Camel {
        #[serde(default)]
        require_tls: bool,
        max_retries: Option<u8>,
    }
    #[derive(Deserialize)]
    struct Snake {
        require_tls: bool,
        max_retries: u8,
    }
    for (name, content) in [
        ("a.json", r#"{"mail": {"requireTls": true, "maxRetries": 3}}"#),
        ("a.toml", "[mail]\nrequire-tls = true\nmax_retries = 3"),
        ("a.ini", "[Mail]\nRequire TLS = on\nmax-retries = 3"),
        (".env", "MAIL__REQUIRE_TLS=1\nSITELET_MAIL__MAX_RETRIES=3"),
    ] {
        let config = load(name, content).unwrap();
        let (camel, snake): (Camel, Snake) =
            (config.var("mail").unwrap().unwrap(), config.var("mail").unwrap().unwrap());
        assert_eq!((camel.require_tls, camel.max_retries), (true, Some(3)), "{name}");
        assert_eq!((snake.require_tls, snake.max_retries), (true, 3), "{name}");
        for path in ["mail/requireTls", "mail/require_tls"] {
            assert_eq!(config.var(path).unwrap(), Some(true), "{name}");
        }
    }
}

#[test]
fn an_environment_name_overrides_the_key_as_it_is_spelt() {
    let config = load(".env", "mail__maxRetries=1\nSITELET_MAIL__MAX_RETRIES=2").unwrap();
    assert_eq!(config.var("mail").unwrap(), Some(sitelet::json!({"maxretries": "2"})));
}

#[test]
fn none_unsets_every_optional_setting() {
    let keys = "script_name session_cookie_domain session_cookie_path session_cookie_secure session_dir upload_dir tls_cert tls_key redis_url";
    let config =
        load("a.ini", &keys.split(' ').map(|key| format!("{key} = None\n")).collect::<String>()).unwrap();
    assert_eq!(
        [config.script_name, config.session_cookie_domain, config.session_cookie_path, config.redis_url],
        [const { None }; 4]
    );
    assert_eq!([config.session_dir, config.upload_dir, config.tls_cert, config.tls_key], [const { None }; 4]);
    assert_eq!(config.session_cookie_secure, None);
    assert_eq!(load("a.ini", "session_cookie_name = none").unwrap().session_cookie_name, "none");
}

#[tokio::test]
async fn lists_split_and_dotted_sections_are_found() {
    let config =
        load("a.ini", "admins = al, bo\nnames[] = Doe, Jo\nmax_body_memory = 1G\n[example.com]\nroot = /srv")
            .unwrap();
    assert_eq!(config.var::<Vec<String>>("admins").unwrap().unwrap(), ["al", "bo"]);
    assert_eq!(config.var::<String>("admins").unwrap().unwrap(), "al, bo");
    assert_eq!(config.var::<Vec<String>>("names").unwrap().unwrap(), ["Doe, Jo"]);
    assert_eq!(
        (config.max_body_memory, config.var("max_body_memory").unwrap()),
        (1 << 30, Some("1G".to_owned()))
    );
    for path in ["example.com/root", "example/com/root"] {
        assert_eq!(config.var::<String>(path).unwrap().unwrap(), "/srv");
    }
    let client = client(|site| {
        site.configure(config);
        site.get("/", async |cx| cx.server_var("example.com/root"));
    });
    assert_eq!(text(&client, "/").await, "/srv");
}

#[test]
fn misplaced_repeated_and_empty_keys_are_reported() {
    let warnings = |name, content| load(name, content).unwrap().warnings().join("\n");
    assert_has(&warnings("a.ini", "[session]\ncookie_secure = on"), &["a.ini:2", "session_cookie_secure"]);
    assert_has(
        &warnings("a.json", r#"{"session": {"cookie": {"httpOnly": false}}}"#),
        &["session_cookie_http_only"],
    );
    assert_has(
        &warnings("a.json", r#"{"debug": true, "db": {"a": 1, "a": 2}, "debug": false}"#),
        &["debug was", "db/a was"],
    );
    assert_eq!(warnings("a.json", r#"{"a": {"x": 1}, "b": [{"x": 1}, {"x": 2}]}"#), "");
    for (name, content) in [
        ("a.json", r#"{"": {"": 1}}"#),
        ("a.toml", "\"\" = 1"),
        ("a.ini", "[] = 1"),
        ("a.ini", "[db]\n/ = 1"),
    ] {
        assert_has(&load(name, content).unwrap_err().to_string(), &["key is empty"]);
    }
}

#[test]
fn an_env_file_is_read_as_a_shell_reads_it() {
    let content = r#"# a comment
export SITELET_IO_TIMEOUT=45s   # another
DEBUG=true
HOST = db.test
URL="postgres://${HOST}:${SITELET_NO_SUCH:-5432}/a#b" # not in the value
PASSWORD='pa$$ ${HOST} \n'
PLAIN=pa$$#word
exported=
KEY="one
two\n\"three\""
"#;
    for name in [".env", ".env.local", "live.env"] {
        let config = load(name, &format!("\u{FEFF}{}", content.replace('\n', "\r\n"))).unwrap();
        assert_eq!((config.io_timeout.as_secs(), config.debug, config.warnings().len()), (45, false, 0));
        for (key, value) in [
            ("debug", "true"),
            ("url", "postgres://db.test:5432/a#b"),
            ("password", r"pa$$ ${HOST} \n"),
            ("plain", "pa$$#word"),
            ("exported", ""),
            ("key", "one\ntwo\n\"three\""),
        ] {
            assert_eq!(config.var::<String>(key).unwrap().unwrap(), value);
        }
    }
    let error = load(".env", "just words\nA=${NO_SUCH_NAME_HERE}\nB='a' b\nC=\"open").unwrap_err();
    assert_has(&error.to_string(), &[".env:1", ".env:2", "not set", ".env:3", ".env:4", "unclosed"]);
    assert_has(
        &load(".env", &format!("A=a\n{}", "A=${A}${A}\n".repeat(60))).unwrap_err().to_string(),
        &["grows beyond"],
    );
}

#[test]
fn any_text_survives_an_env_file() {
    let pieces = ["a", " ", "#", "$", "${", "}", "\"", "'", "\\", "\n", "\t", "=", "é", "n"];
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let value: String = (0..random.usize(..12)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        let escaped = value.replace('\\', "\\\\").replace('"', "\\\"").replace('$', "\\$");
        let config = load(".env", &format!("A=\"{escaped}\" # note\nB=${{A}}\n")).unwrap();
        for key in ["a", "b"] {
            assert_eq!(config.var::<String>(key).unwrap().unwrap(), value, "seed {seed}");
        }
    }
}

#[test]
fn a_list_can_have_brackets_and_quotes() {
    for (name, content) in [
        (".env", r#"SITELET_X='["a","b"]'"#),
        (".env", r#"SITELET_X=["a", "b"]"#),
        ("a.ini", r#"x = ["a","b"]"#),
        ("a.ini", r#"x = "a", "b" ; two"#),
        ("a.ini", "x = 'a', b"),
    ] {
        assert_eq!(
            load(name, content).unwrap().var::<Vec<String>>("x").unwrap().unwrap(),
            ["a", "b"],
            "{content}"
        );
        let setting = content.replacen(['x', 'X'], "websocket_origins", 1);
        assert_eq!(load(name, &setting).unwrap().websocket_origins, ["a", "b"], "{setting}");
    }
    let list =
        |text: &str| load("a.ini", &format!("x = {text}")).unwrap().var::<Vec<String>>("x").unwrap().unwrap();
    assert_eq!(list("[::1]"), ["[::1]"]);
    assert_eq!(list("[::1]:80, [::2]"), ["[::1]:80", "[::2]"]);
    assert_eq!(list(r#""Al, Jr.", "C:\new""#), ["Al, Jr.", r"C:\new"]);
}

#[test]
fn a_programs_own_public_url_stays_readable_and_stops_no_start() {
    for value in ["https://example.com", "/public", "7"] {
        let config = load("a.ini", &format!("public_url = {value}")).unwrap();
        assert_eq!(config.var::<String>("public_url").unwrap().unwrap(), value);
        client(|site| _ = site.configure(config));
    }
}
