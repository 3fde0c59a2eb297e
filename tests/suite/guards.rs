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

#[tokio::test]
async fn every_subsite_that_holds_a_path_guards_it_and_sees_its_own_variables() {
    let public = folder(&[("acme/admin/users.html", "users"), ("index.html", "home")]);
    let naming = || site(|site| _ = site.middleware(async |cx, _| Ok((401, cx.param::<String>("tenant")?))));
    let overlapping = client(|site| {
        site.subsite("/acme", Site::new()).subsite("/<tenant>/admin", naming()).static_dir("/", &public);
    });
    assert_eq!(get(&overlapping, "/acme/admin/users.html").await.text(), "acme");
    let by_alias = client(|site| _ = site.subsite("/<tenant>", naming()).static_dir("/", &public));
    assert_eq!(get(&by_alias, "/").await.text(), "index.html");
}

#[tokio::test]
async fn a_subsites_guard_sees_the_route_at_the_other_path() {
    let public = folder(&[("api/report.csv", "report"), ("api/report.csv.gz", "report")]);
    let api = site(|api| {
        api.middleware(async |cx, next| {
            if cx.route().is_some() { Err(Error::new(401, "no")) } else { Ok(next.run(cx).await) }
        });
        api.get("/report.csv", async |_| ());
    });
    let client = client(|site| _ = site.subsite("/api", api).static_dir("/", &public).precompressed());
    assert_eq!(text(&client, "/api/report.csv.gz").await, "401");
}

#[tokio::test]
async fn a_guard_can_answer_with_a_file_that_it_guards() {
    let public = folder(&[("admin/login.html", "login"), ("admin/users.html", "users")]);
    let admin = site(|admin| {
        admin.middleware(async |cx, _| cx.trigger(sitelet::Method::GET, "/admin/login.html").await);
        admin.get("/page", async |_| "page");
    });
    let client = client(|site| _ = site.subsite("/admin", admin).static_dir("/", &public));
    assert_eq!([text(&client, "/admin/page").await, text(&client, "/admin/users.html").await], ["login"; 2]);
}

#[tokio::test]
async fn a_folders_middleware_runs_before_the_disk_is_read() {
    let public = folder(&[("a", "")]);
    let made = public.path().join("made");
    let app = site(|site| {
        site.static_dir("/locked", &public).middleware(basic_auth([("al", "secret")]));
        site.static_dir("/", &public).middleware(async move |cx, next| {
            cx.files().write(made, "just made").await?;
            Ok(next.run(cx).await)
        });
    });
    let app = app.build().unwrap();
    assert_eq!((text(&app.client(), "/locked/a").await.as_str(), app.files().stats().misses), ("401", 0));
    assert_eq!(text(&app.client(), "/made").await, "just made");
}

#[cfg(feature = "views")]
#[tokio::test]
async fn a_subsites_middleware_can_choose_another_view() {
    let admin = site(|admin| {
        admin.view("secret", "secret").view("login", "login").middleware(async |cx, next| {
            cx.set_path("/admin/login");
            next.run(cx).await
        });
    });
    assert_eq!(text(&client(|site| _ = site.subsite("/admin", admin)), "/admin/secret").await, "login");
}

#[tokio::test]
async fn a_subsites_404_handler_has_its_variables_behind_a_folders_middleware() {
    let public = folder(&[("a", "")]);
    let blog = site(|blog| _ = blog.error(404, async |cx| cx.param::<String>("user")));
    let client = client(|site| {
        site.subsite("/<user>/blog", blog)
            .static_dir("/", &public)
            .middleware(async |cx, next| next.run(cx).await);
    });
    assert_eq!(get(&client, "/al/blog/nope").await.text(), "al");
}

#[cfg(feature = "views")]
#[tokio::test]
async fn a_route_guards_an_index_view_where_a_folder_outranks_the_route() {
    let public = folder(&[("a", "")]);
    let blog = site(|blog| guard(blog.view("index", "view"), "/index"));
    let client = client(|site| _ = site.subsite("/<user>/blog", blog).static_dir("/al", &public));
    assert_eq!(text(&client, "/al/blog/").await, "401");
    assert_eq!(text(&signed_in(&client), "/al/blog/").await, "view");
}

#[cfg(feature = "views")]
#[tokio::test]
async fn a_deeper_subsite_guards_a_view_as_it_would_a_file() {
    let docs = site(|docs| _ = docs.view("private", "private").view("open", "open"));
    let private = site(|private| _ = private.middleware(basic_auth([("al", "secret")])));
    let client = client(|site| _ = site.subsite("/docs", docs).subsite("/<part>/private", private));
    assert_eq!([text(&client, "/docs/private").await, text(&client, "/docs/open").await], ["401", "open"]);
    assert_eq!(text(&signed_in(&client), "/docs/private").await, "private");
}
