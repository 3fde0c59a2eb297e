//! Generated stacks of the ready-made middleware round each kind of reply.

use crate::bodies::{CODINGS, Coding, in_pieces};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use sitelet::middleware::*;
use sitelet::{
    App, Config, Context, Error, Json, Method, Middleware, Next, Redirect, Reply, Response, Result, Route,
    Rule, Rules, Site,
};
use std::time::Duration;
use tempfile::TempDir;

pub(crate) const ORIGINS: [&str; 2] = ["https://a.test", "https://b.test"];
pub(crate) const PUBLIC_ORIGIN: &str = "https://public.test";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Layer {
    AccessLog,
    BasicAuth,
    BearerAuth,
    #[cfg(feature = "compression")]
    Compression,
    Conditional,
    Cors,
    CorsForAll,
    Csrf,
    MethodOverride,
    RateLimit,
    SecurityHeaders,
    Timeout,
    Trace,
    /// The user's own, which sets this `Vary`.
    Varies(&'static str),
}

/// Those that leave a page's meaning as it is. The ones that do most come twice.
pub(crate) const TRANSPARENT: &[Layer] = &[
    #[cfg(feature = "compression")]
    Layer::Compression,
    #[cfg(feature = "compression")]
    Layer::Compression,
    Layer::Conditional,
    Layer::Conditional,
    Layer::AccessLog,
    Layer::Cors,
    Layer::CorsForAll,
    Layer::Csrf,
    Layer::MethodOverride,
    Layer::RateLimit,
    Layer::SecurityHeaders,
    Layer::Timeout,
    Layer::Trace,
    Layer::Varies("accept-encoding"),
    Layer::Varies("Origin, Cookie"),
];
pub(crate) const OTHERS: &[Layer] = &[Layer::BasicAuth, Layer::BearerAuth, Layer::Varies("*")];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    ShortText,
    LongText,
    Json,
    Stream,
    View,
    /// Long text with this `ETag`.
    Tagged(&'static str),
    File(&'static str),
    /// A file as a 404, through a tuple or through `set_status`.
    FileInTuple,
    FileThenStatus,
    Redirect,
    /// To this path of a visitor's, or else to `/fallback`.
    LocalRedirect(&'static str),
    /// Long text, and then a line each from `current_url` and `absolute_url`.
    Links,
    Failure(u16),
    /// A failed validation, on a route with `invalid_view`.
    InvalidForm,
    Session,
    Cookie,
    #[cfg(feature = "i18n")]
    Translated,
    /// It never ends, in the handler or in the error handler, and a timeout stops it.
    Hangs,
    HangsInErrorHandler,
    /// No handler: this path is asked for.
    Path(&'static str),
}

/// `Links` is not among them, since the prefixes are meant to change it.
const KINDS: &[Kind] = &[
    Kind::ShortText,
    Kind::LongText,
    Kind::Json,
    Kind::Stream,
    Kind::View,
    Kind::Tagged("\"v1\""),
    Kind::Tagged("W/\"v1\""),
    Kind::Tagged("\"v1,2\""),
    Kind::File("small.html"),
    Kind::File("large.html"),
    Kind::FileInTuple,
    Kind::FileThenStatus,
    Kind::Redirect,
    Kind::LocalRedirect("/elsewhere"),
    Kind::Failure(403),
    Kind::Failure(503),
    Kind::InvalidForm,
    Kind::Session,
    Kind::Cookie,
    #[cfg(feature = "i18n")]
    Kind::Translated,
    Kind::Hangs,
    Kind::HangsInErrorHandler,
    Kind::Path("/in/missing"),
    Kind::Path("/in/view"),
    #[cfg(feature = "openapi")]
    Kind::Path("/in/api/operation"),
    #[cfg(feature = "openapi")]
    Kind::Path("/in/api/scoped"),
    #[cfg(feature = "openapi")]
    Kind::Path("/in/api/either"),
    Kind::Path("/in/files/small.html"),
    Kind::Path("/in/files/large.html"),
    Kind::Path("/in/files/copied.html"),
    Kind::Path("/in/files/missing"),
    Kind::Path("/in/files/missing.png"),
];

/// How the page that is asked for comes by its reply.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Via {
    Directly,
    Trigger,
    Client,
    Execute,
}

#[derive(Clone, Debug)]
pub(crate) struct Stack {
    /// Those of the root site, the subsite and the route.
    pub(crate) layers: [Vec<Layer>; 3],
    pub(crate) kind: Kind,
    pub(crate) via: Via,
    pub(crate) base_path: &'static str,
    pub(crate) link_prefix: &'static str,
}

pub(crate) fn stacks(layers: Vec<Layer>) -> impl Strategy<Value = Stack> {
    let some = vec(select(layers), 0..3);
    let ways = select(&[Via::Directly, Via::Directly, Via::Trigger, Via::Client, Via::Execute][..]);
    let prefix = |text| select(vec!["", "", text]);
    ([some.clone(), some.clone(), some], select(KINDS), ways, prefix("/base"), prefix("/proxy")).prop_map(
        |(layers, kind, via, base_path, link_prefix)| {
            // Only a route can be triggered or executed.
            let via = if matches!(kind, Kind::Path(_)) && via != Via::Client { Via::Directly } else { via };
            Stack { layers, kind, via, base_path, link_prefix }
        },
    )
}

impl Stack {
    pub(crate) fn url(&self) -> String {
        format!("{}{}", self.base_path, self.path())
    }

    fn path(&self) -> &'static str {
        if self.via == Via::Directly { self.inner_path() } else { "/in/outer" }
    }

    fn inner_path(&self) -> &'static str {
        if let Kind::Path(path) = self.kind { path } else { "/in/page" }
    }

    /// `/start` starts a session, behind none of the layers that guard.
    pub(crate) fn build(&self) -> App {
        let Self { layers: [of_root, of_subsite, of_route], kind, via, .. } = self.clone();
        let mut config = Config::default();
        config.max_cache_filesize = 4000;
        config.link_prefix = Some(self.link_prefix.to_owned());
        config.public_url = Some(format!("{PUBLIC_ORIGIN}{}", self.base_path));
        let mut root = Site::new();
        root.configure(config).base_path(self.base_path);
        #[cfg(feature = "i18n")]
        root.locale("en", "hello = Hello").locale("de", "hello = Hallo");
        root.middleware(async |cx, next| match cx.path() {
            "/start" => cx.session().set("name", "Al").await.into_response(),
            _ => next.run(cx).await,
        });
        if matches!(kind, Kind::Hangs | Kind::HangsInErrorHandler) {
            // With a second timeout for an internal request, either could be the first to fire.
            let asked = self.path();
            root.middleware(async move |cx, next| {
                let limit =
                    if cx.path() == asked { Duration::from_millis(1) } else { Duration::from_secs(3600) };
                timeout(limit)(cx, next).await
            });
        }
        root.error(503, async |_| "The site's own page");
        root.error(418, async |_| std::future::pending::<()>().await);
        of_root.iter().for_each(|layer| layer.add_to(&mut root));

        let mut subsite = Site::new();
        of_subsite.iter().for_each(|layer| layer.add_to(&mut subsite));
        subsite.view("view", long_text());
        let folder = files();
        #[cfg(feature = "openapi")]
        if self.inner_path().starts_with("/in/api/") {
            subsite.api("/api", api());
        }
        subsite.static_dir("/files", folder.path()).precompressed().fallback("small.html");
        subsite.state(folder);
        let route = subsite.action("page", async move |cx| answer(cx, kind).await);
        if kind == Kind::InvalidForm {
            route.invalid_view("view");
        }
        of_route.iter().for_each(|layer| layer.add_to(route));
        let path = self.inner_path();
        subsite.get("/outer", async move |cx| match via {
            Via::Trigger => Ok(cx.trigger(Method::GET, path).await.into_response()),
            Via::Execute => Ok(cx.execute("page").await.into_response()),
            _ => Ok(cx.client().get(path).send().await?.into_response()),
        });
        root.subsite("/in", subsite);
        root.build().unwrap()
    }
}

fn long_text() -> String {
    (0..400).map(|number| format!("{number} ")).collect()
}

fn files() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    // Without the feature nothing unpacks the copy, so it need not be packed.
    let coding = CODINGS.get(1).unwrap_or(&Coding::Identity);
    for (name, content) in [
        ("small.html", long_text().into()),
        ("large.html", long_text().repeat(4).into()),
        ("copied.html", long_text().into()),
        ("copied.html.gz", coding.encode(long_text().into()).1),
    ] {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    folder
}

async fn answer(cx: &mut Context, kind: Kind) -> Result<Response> {
    let folder = cx.state::<TempDir>()?;
    Ok(match kind {
        Kind::ShortText | Kind::Path(_) => "Short".into_response(),
        Kind::LongText => long_text().into_response(),
        Kind::Json => Json(Vec::from_iter(0..500)).into_response(),
        Kind::Stream => {
            ([("content-type", "text/plain")], in_pieces(long_text().into(), 500).0).into_response()
        }
        Kind::View => cx.render_page("view", ()).await?.into_response(),
        Kind::Tagged(tag) => ([("etag", tag)], long_text()).into_response(),
        Kind::File(name) => cx.file(folder.path().join(name)).await?,
        Kind::FileInTuple => (404, cx.file(folder.path().join("small.html")).await?).into_response(),
        Kind::FileThenStatus => {
            let file = cx.file(folder.path().join("large.html")).await?;
            cx.set_status(404);
            file
        }
        Kind::Redirect => Redirect::to("/elsewhere").into_response(),
        Kind::LocalRedirect(next) => Redirect::local(next, "/fallback").into_response(),
        Kind::Links => {
            let absolute = cx.absolute_url(cx.url("/elsewhere", ())?)?;
            [long_text(), cx.current_url([("page", 2)])?, absolute].join("\n").into_response()
        }
        Kind::InvalidForm => {
            cx.validate(&Rules::new().field("name", Rule::text().required())).await?.into_response()
        }
        Kind::Failure(status) => Error::new(status, long_text()).into_response(),
        Kind::Session => cx.session().get_or("name", long_text()).await?.into_response(),
        Kind::Cookie => cx.cookie("locale").unwrap_or_else(long_text).into_response(),
        #[cfg(feature = "i18n")]
        Kind::Translated => cx.tl("hello", ()).into_response(),
        Kind::Hangs => std::future::pending().await,
        Kind::HangsInErrorHandler => Error::new(418, "this has an error handler").into_response(),
    })
}

impl Layer {
    fn add_to(self, holder: &mut impl Holder) {
        let hour = Duration::from_secs(3600);
        match self {
            Self::AccessLog => holder.hold(access_log()),
            Self::BasicAuth => holder.hold(basic_auth([("al", "secret")])),
            Self::BearerAuth => holder.hold(bearer_auth([("al", "secret")])),
            #[cfg(feature = "compression")]
            Self::Compression => holder.hold(compression()),
            Self::Conditional => holder.hold(conditional()),
            Self::Cors => holder.hold(Cors::new(ORIGINS).build().unwrap()),
            Self::CorsForAll => holder.hold(Cors::new(["*"]).build().unwrap()),
            Self::Csrf => holder.hold(csrf(&[])),
            Self::MethodOverride => holder.hold(method_override()),
            Self::RateLimit => holder.hold(RateLimit::new(1000, hour).build()),
            Self::SecurityHeaders => holder.hold(security_headers()),
            Self::Timeout => holder.hold(timeout(hour)),
            Self::Trace => holder.hold(trace()),
            Self::Varies(names) => holder.hold(async move |cx: &mut Context, next: Next| {
                cx.set_header("vary", names)?;
                Ok(next.run(cx).await)
            }),
        }
    }
}

/// A site or a route.
trait Holder {
    fn hold<R: Reply + 'static>(&mut self, middleware: impl Middleware<R>);
}

impl Holder for Site {
    fn hold<R: Reply + 'static>(&mut self, middleware: impl Middleware<R>) {
        self.middleware(middleware);
    }
}

impl Holder for Route {
    fn hold<R: Reply + 'static>(&mut self, middleware: impl Middleware<R>) {
        self.middleware(middleware);
    }
}

/// Its operations echo a header, and the user that their guards have found.
#[cfg(feature = "openapi")]
fn api() -> sitelet::Api {
    use sitelet::{Guard, OAuth2};

    #[derive(serde::Deserialize, schemars::JsonSchema)]
    struct Headers {
        sec_fetch_dest: Option<String>,
    }
    let mut api = sitelet::Api::new("Stacks", "1");
    let guard = Guard::bearer(async |_, token| Ok(Some(token)));
    let echo = async |cx: &mut Context, ()| {
        Ok(format!("{:?} {:?}", cx.get::<Headers>()?.sec_fetch_dest, cx.get::<String>().ok()))
    };
    api.get("/operation", echo).headers::<Headers>().guard(guard.optional());

    // A token's only scope is its own text.
    let with_scope = async |_: &mut Context, token: String| Ok(Some((token.clone(), vec![token])));
    let oauth2 = Guard::oauth2(OAuth2::new().client_credentials("/token").scope("secret", "All"), with_scope);
    api.get("/scoped", echo).headers::<Headers>().guard(oauth2).scopes(["secret"]);
    let by_key = Guard::api_key("X-Key", async |_, key| Ok(Some(key)));
    let by_session = Guard::session(async |cx| cx.session().get::<String>("name").await);
    let either = by_key.or(Guard::open_id_connect("/discovery", with_scope)).or(by_session);
    api.get("/either", echo).headers::<Headers>().guard(either).scopes(["secret"]);
    api
}
