//! The API as a client uses it.

use sitelet::{Client, Config, Page, Value, json};
use std::path::Path;

async fn open(folder: &Path) -> Client {
    let mut config = Config::default();
    config.set_var("data_dir", folder).unwrap();
    config.set_var("metrics_token", "secret").unwrap();
    config.set_var("sign_ins_per_minute", 5).unwrap();
    sitelet_bookmarks::site(config).await.unwrap().build().unwrap().client()
}

async fn post(client: &Client, path: &str, body: Value) -> Page {
    client.post(path).json(&body).send().await.unwrap()
}

async fn read(client: &Client, path: &str) -> Value {
    client.get(path).send().await.unwrap().json().unwrap()
}

async fn sign_up(client: &Client, name: &str) -> Client {
    let page = post(client, "/api/accounts", json!({"name": name, "password": "long enough"})).await;
    client.with_header(
        "authorization",
        format!("Bearer {}", page.json::<Value>().unwrap()["token"].as_str().unwrap()),
    )
}

async fn add(client: &Client, title: &str, tags: &[&str]) -> Page {
    post(
        client,
        "/api/bookmarks",
        json!({"url": format!("https://{title}.test/"), "title": title, "tags": tags}),
    )
    .await
}

async fn titles(client: &Client, query: &str) -> String {
    let page = read(client, &format!("/api/bookmarks?{query}")).await;
    page["bookmarks"].as_array().unwrap().iter().map(|bookmark| bookmark["title"].as_str().unwrap()).collect()
}

#[tokio::test]
async fn tokens_open_one_account_until_they_are_revoked() {
    let folder = tempfile::tempdir().unwrap();
    let client = open(folder.path()).await;
    let (al, bo) = (sign_up(&client, "al").await, sign_up(&client, "bo").await);
    let location = add(&al, "a", &[]).await.header("location").unwrap().to_owned();
    assert_eq!(read(&al, &location).await["title"], "a");
    assert_eq!(read(&bo, &location).await["status"], 404);
    assert_eq!(bo.delete(&location).send().await.unwrap().status(), 404);
    assert_eq!(read(&client, &location).await["status"], 401);
    assert_eq!(al.delete("/api/tokens/current").send().await.unwrap().status(), 204);
    assert_eq!(read(&al, &location).await["status"], 401);

    let as_al = |password: &str| json!({"name": "al", "password": password});
    let taken = post(&client, "/api/accounts", as_al("another one")).await;
    assert_eq!(taken.status(), 409);
    assert_eq!(taken.json::<Value>().unwrap()["type"], "/problems/name-taken");
    assert_eq!(post(&client, "/api/tokens", as_al("another one")).await.status(), 403);
    assert_eq!(post(&client, "/api/tokens", as_al("long enough")).await.status(), 201);
    assert_eq!(post(&client, "/api/tokens", as_al("long enough")).await.status(), 429);
}

#[tokio::test]
async fn bookmarks_are_filtered_and_paged() {
    let folder = tempfile::tempdir().unwrap();
    let al = sign_up(&open(folder.path()).await, "al").await;
    for (title, tags) in [("a", &["x"][..]), ("b", &["x", "y"]), ("c", &[])] {
        assert_eq!(add(&al, title, tags).await.status(), 201);
    }
    al.patch("/api/bookmarks/1").json(&json!({"is_read": true})).send().await.unwrap();
    let cases = [
        ("", "cba"),
        ("tag=x", "ba"),
        ("tag=x&tag=y", "b"),
        ("is_read=false", "cb"),
        ("search=B.", "b"),
        ("search=%25", ""),
        ("limit=2", "cb"),
        ("limit=2&before=2", "a"),
    ];
    for (query, expected) in cases {
        assert_eq!(titles(&al, query).await, expected, "{query}");
    }
    assert_eq!(read(&al, "/api/bookmarks?limit=2").await["next"], 2);
    assert_eq!(read(&al, "/api/bookmarks?limit=3").await["next"], Value::Null);
    assert_eq!(read(&al, "/api/bookmarks?limit=0").await["errors"], json!({"limit": "should be at least 1"}));
}

#[tokio::test]
async fn a_failed_request_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let al = sign_up(&open(folder.path()).await, "al").await;
    add(&al, "a", &["old"]).await;
    add(&al, "b", &[]).await;
    let change = |url: &str| al.patch("/api/bookmarks/1").json(&json!({"url": url, "tags": ["new"]})).send();
    assert_eq!(change("https://b.test/").await.unwrap().status(), 409);
    assert_eq!(read(&al, "/api/bookmarks/1").await["tags"], json!(["old"]));
    assert_eq!(change("https://c.test/").await.unwrap().status(), 200);
    let changed = read(&al, "/api/bookmarks/1").await;
    assert_eq!((&changed["tags"], &changed["title"]), (&json!(["new"]), &json!("a")));
}

#[tokio::test(flavor = "multi_thread")]
async fn writers_at_the_same_time_all_succeed() {
    let folder = tempfile::tempdir().unwrap();
    let al = sign_up(&open(folder.path()).await, "al").await;
    let mut writers = tokio::task::JoinSet::new();
    for number in 0..30 {
        let al = al.clone();
        writers.spawn(async move { add(&al, &format!("n{number}"), &["x"]).await.status() });
    }
    assert_eq!(writers.join_all().await, [201; 30]);
}

#[tokio::test]
async fn requests_are_traced_and_measured() {
    let folder = tempfile::tempdir().unwrap();
    let client = open(folder.path()).await;
    assert!(client.get("/api/bookmarks/7").send().await.unwrap().header("x-request-id").is_some());
    assert_eq!(client.get("/metrics").send().await.unwrap().status(), 401);
    let metrics =
        client.get("/metrics").header("authorization", "Bearer secret").send().await.unwrap().text();
    assert!(
        metrics.contains(r#"http_route="/api/bookmarks/<id:int>",http_response_status_code="401""#),
        "{metrics}"
    );
}

#[tokio::test]
async fn a_version_1_database_opens_and_a_newer_one_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let options = sqlx::sqlite::SqliteConnectOptions::new().filename(folder.path().join("bookmarks.db"));
    let pool = sqlx::SqlitePool::connect_with(options.create_if_missing(true)).await.unwrap();
    sqlx::raw_sql(include_str!("version-1.sql")).execute(&pool).await.unwrap();
    let al = open(folder.path()).await.with_header("authorization", "Bearer abc");
    let expected = json!({"id": 1, "url": "https://a.test/", "title": "a", "tags": ["x"], "is_read": true, "created_at": "2026-01-31T09:30:00Z"});
    assert_eq!(read(&al, "/api/bookmarks/1").await, expected);

    sqlx::raw_sql("PRAGMA user_version = 99").execute(&pool).await.unwrap();
    let mut config = Config::default();
    config.set_var("data_dir", folder.path()).unwrap();
    assert!(sitelet_bookmarks::site(config).await.unwrap_err().to_string().contains("newer version"));
}

#[tokio::test]
async fn a_stop_leaves_all_data_in_the_database_itself() {
    let folder = tempfile::tempdir().unwrap();
    let mut config = Config::default();
    config.set_var("data_dir", folder.path()).unwrap();
    let app = sitelet_bookmarks::site(config).await.unwrap().build().unwrap();
    let server = sitelet::Server::bind(app.clone(), "127.0.0.1:0").await.unwrap();
    sign_up(&app.client(), "al").await;
    assert!(folder.path().join("bookmarks.db-wal").exists());
    server.handle().stop();
    server.run().await.unwrap();
    assert!(!folder.path().join("bookmarks.db-wal").exists());
}
