use sitelet::{App, Client, Config, Page, Value};
use std::path::Path;
use std::time::Duration;

fn app(data: &Path) -> App {
    let mut config = Config::default();
    config.set_var("data_dir", data).unwrap();
    sitelet_notes::site(config).unwrap().build().unwrap()
}

async fn account(client: &Client, action: &str, email: &str, password: &str) -> Page {
    client.post(action).form(&[("email", email), ("password", password)]).send().await.unwrap()
}

async fn add_note(client: &Client, title: &str) {
    let request = client.post("/notes/new").form(&[("title", title)]).file("attachment", "a.txt", "attached");
    assert_eq!(request.send().await.unwrap().status(), 303);
}

#[tokio::test]
async fn notes_are_private_and_outlast_the_program() {
    let data = tempfile::tempdir().unwrap();
    let (al, bo) = (app(data.path()).client(), app(data.path()).client());
    account(&al, "/sign-up", "al@example.com", " secret pass").await;
    add_note(&al, "Mine").await;
    for path in ["/notes/", "/notes/1", "/notes/1/attachment", "/export"] {
        assert_eq!(bo.get(path).send().await.unwrap().header("location"), Some("/sign-in"));
    }
    assert_eq!(
        al.post("/notes/1/trash").header("sec-fetch-site", "cross-site").send().await.unwrap().status(),
        403
    );
    assert_eq!(bo.get("/notes/list").send().await.unwrap().status(), 404);
    assert!(
        account(&bo, "/sign-up", "AL@example.com", "another one").await.text().contains("already an account")
    );
    account(&bo, "/sign-up", "bo@example.com", "another one").await;
    for request in
        [bo.get("/notes/1"), bo.get("/notes/1/attachment"), bo.post("/notes/1"), bo.post("/notes/1/trash")]
    {
        assert_eq!(request.send().await.unwrap().status(), 404);
    }

    let later = app(data.path()).client();
    assert_eq!(account(&later, "/sign-in", "al@example.com", "secret pass").await.status(), 422);
    assert_eq!(account(&later, "/sign-in", "al@example.com", " secret pass").await.status(), 303);
    assert_eq!(later.get("/notes/1/attachment").send().await.unwrap().text(), "attached");
    assert_eq!(later.get("/export").send().await.unwrap().json::<Value>().unwrap()[0]["title"], "Mine");
}

#[tokio::test]
async fn the_timer_empties_only_old_trash() {
    let data = tempfile::tempdir().unwrap();
    let client = app(data.path()).client();
    account(&client, "/sign-up", "al@example.com", "secret pass").await;
    for (id, title) in [(1, "Old"), (2, "Recent")] {
        add_note(&client, title).await;
        client.post(format!("/notes/{id}/trash")).send().await.unwrap();
    }
    let db = rusqlite::Connection::open(data.path().join("notes.db")).unwrap();
    db.execute_batch("UPDATE notes SET trashed = 1 WHERE id = 1; UPDATE files SET added = 1").unwrap();

    tokio::time::pause();
    for _ in 0..1000 {
        if data.path().join("attachments/1").exists() {
            tokio::time::sleep(Duration::from_secs(60)).await;
        }
    }
    let list = client.get("/notes/").send().await.unwrap().text();
    assert!(!list.contains("Old") && list.contains("Recent"));
    assert!(!data.path().join("attachments/1").exists() && data.path().join("attachments/2").exists());
}

#[test]
fn arabic_is_complete() {
    let data = tempfile::tempdir().unwrap();
    let app = app(data.path());
    let arabic = &app.locales()[1];
    assert_eq!((arabic.tag(), arabic.direction(), arabic.translated()), ("ar", "rtl", 1.0));
}

#[tokio::test]
async fn a_version_1_database_opens() {
    let data = tempfile::tempdir().unwrap();
    let database = rusqlite::Connection::open(data.path().join("notes.db")).unwrap();
    database.execute_batch(include_str!("version-1.sql")).unwrap();
    std::fs::create_dir(data.path().join("attachments")).unwrap();
    std::fs::write(data.path().join("attachments/1"), "attached").unwrap();

    let client = app(data.path()).client();
    assert_eq!(account(&client, "/sign-in", "al@example.com", "a long password").await.status(), 303);
    assert!(client.get("/notes/1").send().await.unwrap().text().contains("Its text"));
    assert_eq!(client.get("/notes/1/attachment").send().await.unwrap().text(), "attached");
}

async fn with_cookie(data: &Path, cookie: &str) -> Page {
    app(data)
        .client()
        .get("/notes/")
        .header("cookie", format!("sitelet_session={cookie}"))
        .send()
        .await
        .unwrap()
}

#[tokio::test]
async fn an_old_cookie_opens_no_account_of_a_new_database() {
    for next_owner in ["bo@example.com", "al@example.com"] {
        let data = tempfile::tempdir().unwrap();
        let al = app(data.path()).client();
        account(&al, "/sign-up", "al@example.com", "secret pass").await;
        let cookie = al.cookie("sitelet_session").unwrap();
        assert_eq!(with_cookie(data.path(), &cookie).await.status(), 200);
        std::fs::remove_file(data.path().join("notes.db")).unwrap();
        account(&app(data.path()).client(), "/sign-up", next_owner, "another one").await;
        assert_eq!(with_cookie(data.path(), &cookie).await.header("location"), Some("/sign-in"));
    }
}

#[tokio::test]
async fn a_session_of_the_first_release_stays_signed_in_to_its_own_account() {
    let data = tempfile::tempdir().unwrap();
    account(&app(data.path()).client(), "/sign-up", "al@example.com", "secret pass").await;
    for (email, status) in [("al@example.com", 200), ("bo@example.com", 303)] {
        let mut config = Config::default();
        config.session_dir = Some(data.path().join("sessions"));
        let mut old = sitelet::Site::new();
        old.configure(config).get("/", async move |cx| {
            cx.session().set("user", sitelet::json!({"id": 1, "email": email})).await
        });
        let old = old.build().unwrap().client();
        old.get("/").send().await.unwrap();
        assert_eq!(with_cookie(data.path(), &old.cookie("sitelet_session").unwrap()).await.status(), status);
    }
}

#[tokio::test]
async fn guessing_is_limited_by_account_and_by_address() {
    let data = tempfile::tempdir().unwrap();
    let client = app(data.path()).client();
    let mut statuses = Vec::new();
    for attempt in 0..22 {
        let email = if attempt < 11 {
            ["al@example.com", " AL@example.com"][attempt % 2].to_owned()
        } else {
            format!("{attempt}@example.com")
        };
        statuses.push(account(&client, "/sign-in", &email, "a wrong guess").await.status().as_u16());
    }
    assert_eq!(statuses, [&[422; 10][..], &[429], &[422; 9], &[429; 2]].concat());
    assert!(
        account(&client, "/sign-up", "bo@example.com", "secret pass")
            .await
            .text()
            .contains("Too many attempts")
    );
    assert_eq!(client.get("/sign-in").send().await.unwrap().status(), 200);
}

#[cfg(unix)]
#[test]
fn other_users_of_the_machine_cannot_read_the_data() {
    use std::os::unix::fs::PermissionsExt;
    let data = tempfile::tempdir().unwrap();
    rusqlite::Connection::open(data.path().join("notes.db"))
        .unwrap()
        .execute_batch(include_str!("version-1.sql"))
        .unwrap();
    app(data.path());
    for name in ["notes.db", "attachments", "sessions", "mail"] {
        assert_eq!(data.path().join(name).metadata().unwrap().permissions().mode() & 0o077, 0, "{name}");
    }
}

#[tokio::test]
async fn the_list_shortens_a_long_note_and_the_export_has_it_all() {
    let data = tempfile::tempdir().unwrap();
    let client = app(data.path()).client();
    account(&client, "/sign-up", "al@example.com", "secret pass").await;
    assert_eq!(client.get("/export").send().await.unwrap().text(), "[]");
    add_note(&client, "With a file").await;
    let body = "é".repeat(19_000) + "the end";
    client.post("/notes/new").form(&[("title", "Long"), ("body", &body)]).send().await.unwrap();
    let list = client.get("/notes/").send().await.unwrap().text();
    assert!(list.contains("é…") && !list.contains("the end"));
    let export: Value = client.get("/export").send().await.unwrap().json().unwrap();
    assert_eq!(export[0]["body"], body);
    assert_eq!([&export[1]["file_name"], &export[1]["file_base64"]], ["a.txt", "YXR0YWNoZWQ="]);
}

#[tokio::test]
async fn switching_language_keeps_the_page_and_stays_on_the_site() {
    let data = tempfile::tempdir().unwrap();
    let client = app(data.path()).client();
    assert!(client.get("/sign-up").send().await.unwrap().text().contains(r#"name="page" value="/sign-up""#));
    for (page, expected) in [
        ("/notes/7", "/notes/7"),
        ("//other.test", "/"),
        ("https://other.test", "/"),
        ("/\\other.test", "/%5Cother.test"),
        ("/..", "/"),
        ("", "/"),
    ] {
        let reply = client.post("/language").form(&[("tag", "ar"), ("page", page)]).send().await.unwrap();
        assert_eq!(reply.header("location"), Some(expected));
    }
}

async fn post(client: &Client, path: &str, form: &[(&str, &str)]) -> Page {
    client.post(path).form(form).send().await.unwrap()
}

async fn is_signed_in(client: &Client) -> bool {
    client.get("/notes/").send().await.unwrap().status() == 200
}

#[tokio::test]
async fn each_sign_in_decides_whether_it_is_remembered_and_goes_back_to_its_page() {
    let data = tempfile::tempdir().unwrap();
    let client = app(data.path()).client();
    client.get("/notes/new?from=mail").send().await.unwrap();
    let al = [("email", "al@example.com"), ("password", "secret pass"), ("remember", "on")];
    let remembered = post(&client, "/sign-up", &al).await;
    assert_eq!(remembered.header("location"), Some("/notes/new?from=mail"));
    assert!(remembered.header("set-cookie").unwrap().contains("Max-Age=2592000"));
    let next_person = account(&client, "/sign-up", "bo@example.com", "another one").await;
    assert_eq!(next_person.header("location"), Some("/notes/"));
    assert!(!next_person.header("set-cookie").unwrap().contains("Max-Age"));
}

#[tokio::test]
async fn changing_a_password_needs_the_old_one_and_signs_out_the_other_sessions() {
    let data = tempfile::tempdir().unwrap();
    let app = app(data.path());
    let (here, elsewhere) = (app.client(), app.client());
    account(&here, "/sign-up", "al@example.com", "secret pass").await;
    account(&elsewhere, "/sign-in", "al@example.com", "secret pass").await;
    let refused =
        post(&here, "/password", &[("old", "a guess"), ("password", "new secret"), ("again", "a slip")])
            .await
            .text();
    assert!(
        refused.contains("not your current") && refused.contains("differ") && !refused.contains("new secret")
    );
    assert!(is_signed_in(&elsewhere).await);

    post(&here, "/password", &[("old", "secret pass"), ("password", "new secret"), ("again", "new secret")])
        .await;
    assert!(is_signed_in(&here).await && !is_signed_in(&elsewhere).await);
    assert_eq!(account(&elsewhere, "/sign-in", "al@example.com", "secret pass").await.status(), 422);
    assert_eq!(account(&elsewhere, "/sign-in", "al@example.com", "new secret").await.status(), 303);
}

#[tokio::test]
async fn a_mailed_link_resets_the_password_once_even_after_a_restart() {
    let data = tempfile::tempdir().unwrap();
    let thief = app(data.path()).client();
    account(&thief, "/sign-up", "al@example.com", "secret pass").await;
    for (host, email, status) in [
        ("localhost", "nobody@example.com", 303),
        ("forged.test", "al@example.com", 500),
        ("localhost", "AL@example.com", 303),
    ] {
        let client = app(data.path()).client().with_header("host", host);
        assert_eq!(post(&client, "/forgot", &[("email", email)]).await.status(), status);
    }
    let files = data.path().join("mail").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mails: Vec<_> = files.filter(|file| file.extension().unwrap() == "txt").collect();
    let [mail] = &mails[..] else { panic!("{mails:?}") };
    let mail = std::fs::read_to_string(mail).unwrap();
    let link = mail.lines().last().unwrap();
    assert!(mail.starts_with("To: al@example.com\n") && link.starts_with("http://localhost/reset/"));

    let owner = app(data.path()).client();
    assert_eq!(owner.get(link).send().await.unwrap().status(), 200);
    for (password, status) in [("short", 422), ("new secret", 303), ("a third one", 410)] {
        assert_eq!(post(&owner, link, &[("password", password), ("again", password)]).await.status(), status);
    }
    assert!(is_signed_in(&owner).await && !is_signed_in(&thief).await);
}
