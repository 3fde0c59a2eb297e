//! A guard on one path of a file or view holds on its other paths. `tests/laws` generates the combinations.

use crate::fixtures::{client, folder, get, site, text};
use sitelet::middleware::basic_auth;
use sitelet::{Client, Error, Site};

fn guard(site: &mut Site, pattern: &str) {
    site.get(pattern, async |_| "route").middleware(basic_auth([("al", "secret")]));
}

fn signed_in(client: &Client) -> Client {
    client.with_header("authorization", "Basic YWw6c2VjcmV0")
}

#[tokio::test]
async fn an_alias_runs_the_middleware_of_the_get_route_at_the_files_other_path() {
    let names = ["members.html", "team.html", "report.csv", "report.csv.gz", "docs/index.html", "open.html"];
    let public = folder(&names.map(|name| (name, name)));
    let client = client(|site| {
        site.static_dir("/", &public).clean_urls().precompressed();
        for pattern in ["/members.html", "/team", "/report.csv", "/docs/", "/missing.html"] {
            guard(site, pattern);
        }
        site.post("/open.html", async |_| ()).middleware(basic_auth([("al", "secret")]));
    });
    for (path, file) in [
        ("/members", "members.html"),
        ("/team.html", "team.html"),
        ("/report.csv.gz", "report.csv.gz"),
        ("/docs/index.html", "docs/index.html"),
        ("/docs/index", "docs/index.html"),
    ] {
        assert_eq!(text(&client, path).await, "401", "{path}");
        assert_eq!(client.head(path).send().await.unwrap().status(), 401, "{path}");
        assert_eq!(text(&signed_in(&client), path).await, file);
    }
    assert_eq!([text(&client, "/open").await, text(&client, "/missing").await], ["open.html", "404"]);
}

#[tokio::test]
async fn that_middleware_sees_its_own_routes_variables() {
    let public = folder(&[("users/al/page.html", "al's"), ("users/bo/page.html", "bo's")]);
    let client = client(|site| {
        site.static_dir("/", &public).clean_urls();
        site.get("/users/<name>/page.html", async |_| ()).middleware(async |cx, next| {
            if cx.param::<String>("name")? != "al" {
                return Err(Error::new(403, "not yours"));
            }
            let response = next.run(cx).await;
            cx.set_header("x-user", cx.param::<String>("name")?)?;
            Ok(response)
        });
    });
    let page = get(&client, "/users/al/page").await;
    assert_eq!((page.text().as_str(), page.header("x-user")), ("al's", Some("al")));
    assert_eq!(text(&client, "/users/bo/page").await, "403");
}

#[tokio::test]
async fn a_subsite_guards_an_outer_folders_files_only_if_its_prefix_is_longer() {
    let public = folder(&[("admin/users.html", "users"), ("a.css", "css")]);
    let guarded = || site(|site| _ = site.middleware(basic_auth([("al", "secret")])));
    let deeper = client(|site| _ = site.subsite("/admin", guarded()).static_dir("/", &public));
    assert_eq!(text(&deeper, "/admin/users.html").await, "401");
    assert_eq!(text(&signed_in(&deeper), "/admin/users.html").await, "users");
    assert_eq!([text(&deeper, "/admin/nope").await, text(&deeper, "/a.css").await], ["404", "css"]);

    for prefix in ["/", "/static"] {
        let beside = client(|site| _ = site.subsite(prefix, guarded()).static_dir("/static", &public));
        assert_eq!(text(&beside, "/static/a.css").await, "css", "{prefix}");
    }
}

#[tokio::test]
async fn the_fallback_page_is_guarded_as_its_file_is() {
    let public = folder(&[("index.html", "shell")]);
    let client = client(|site| {
        site.static_dir("/", &public).fallback("index.html");
        guard(site, "/");
    });
    assert_eq!([text(&client, "/any").await, text(&signed_in(&client), "/any").await], ["401", "shell"]);
}

#[cfg(feature = "views")]
#[tokio::test]
async fn an_index_view_stays_hidden_by_a_route_that_a_folder_outranks() {
    let public = folder(&[("a.css", "")]);
    let client = client(|site| {
        site.view("index", "view").static_dir("/", &public);
        site.any("/", async |_| "route");
    });
    assert_eq!(text(&client, "/index").await, "404");
}

#[cfg(feature = "views")]
#[tokio::test]
async fn an_index_view_is_guarded_under_its_folders_path() {
    let client = client(|site| guard(site.view("docs/index", "docs"), "/docs/index"));
    assert_eq!([text(&client, "/docs/").await, text(&signed_in(&client), "/docs/").await], ["401", "docs"]);
}
