//! An operation runs only for a request that passes all its guards and those of its API, however it is reached.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::TestCaseResult;
use sitelet::middleware::method_override;
use sitelet::{Api, App, Context, Guard, Method, OAuth2, Reply, Site};

const SCOPES: [&str; 2] = ["read", "write"];
/// The token `good` has no scope, and the others have those that they name.
const AUTHORIZATIONS: [&str; 8] = [
    "",
    "",
    "Bearer wrong",
    "Bearer good",
    "Bearer good-read",
    "Bearer good-read-write",
    "Basic YWw6d3Jvbmc=",
    GOOD_BASIC,
];
const GOOD_BASIC: &str = "Basic YWw6Z29vZA==";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Scheme {
    Bearer,
    Basic,
    ApiKey,
    Session,
    OAuth2,
    OpenIdConnect,
}

/// Schemes that are joined with `or`, each with whether it is `optional`.
type GuardPlan = Vec<(Scheme, bool)>;

#[derive(Clone, Copy, Debug)]
enum Via {
    Directly,
    Trigger,
    Override,
}

#[derive(Clone, Debug)]
struct Plan {
    of_api: Vec<GuardPlan>,
    of_operation: Vec<GuardPlan>,
    is_public: bool,
    scopes: Vec<&'static str>,
}

/// An empty header is left out.
#[derive(Clone, Debug)]
struct Caller {
    authorization: &'static str,
    key: &'static str,
    is_signed_in: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Credentials {
    Missing,
    Wrong,
    LackScope,
    Good,
}

#[test]
fn an_operation_runs_only_for_those_whom_its_guards_admit() {
    use Scheme::*;
    let schemes = select(&[Bearer, Basic, ApiKey, Session, OAuth2, OpenIdConnect][..]);
    let guards = vec(vec((schemes, prop::bool::weighted(0.2)), 1..4), 0..3);
    let plans = (guards.clone(), guards, prop::bool::weighted(0.2), subsequence(&SCOPES[..], 0..=2))
        .prop_map(|(of_api, of_operation, is_public, scopes)| {
            let mut plan = Plan { of_api, of_operation, is_public, scopes };
            // A site does not start with scopes that no guard checks.
            if !plan.guards().flatten().any(|(scheme, _)| matches!(scheme, OAuth2 | OpenIdConnect)) {
                plan.scopes.clear();
            }
            plan
        });
    let callers = (select(&AUTHORIZATIONS[..]), select(&["", "wrong", "good"][..]), any::<bool>())
        .prop_map(|(authorization, key, is_signed_in)| Caller { authorization, key, is_signed_in });
    let ways = select(&[Via::Directly, Via::Trigger, Via::Override][..]);
    crate::check(200, (plans, vec((callers, ways), 1..8)), law);
}

async fn law((plan, requests): (Plan, Vec<(Caller, Via)>)) -> TestCaseResult {
    let app = plan.build();
    for (caller, via) in requests {
        let client = app.client();
        if caller.is_signed_in {
            client.post("/sign-in").send().await.unwrap();
        }
        let mut request = match via {
            Via::Directly => client.delete("/api/secret"),
            Via::Trigger => client.get("/trigger"),
            Via::Override => client.post("/api/secret").form(&[("_method", "DELETE")]),
        };
        for (name, value) in [("authorization", caller.authorization), ("x-key", caller.key)] {
            if !value.is_empty() {
                request = request.header(name, value);
            }
        }
        let page = request.send().await.unwrap();
        match plan.has_user(&caller) {
            Ok(has_user) => prop_assert_eq!(page.text(), format!("marker {has_user}"), "{:?}", caller),
            Err(status) => {
                prop_assert_eq!(page.status(), status, "{:?}", caller);
                prop_assert!(!page.text().contains("marker"), "{caller:?}");
            }
        }
    }
    Ok(())
}

impl Plan {
    fn guards(&self) -> impl Iterator<Item = &GuardPlan> {
        self.of_api.iter().filter(|_| !self.is_public).chain(&self.of_operation)
    }

    /// The model: whether the handler finds a user, or else the status of the refusal.
    fn has_user(&self, caller: &Caller) -> Result<bool, u16> {
        let mut has_user = false;
        for guard in self.guards() {
            let shown: Vec<_> = guard.iter().map(|(scheme, _)| caller.shows(*scheme, &self.scopes)).collect();
            let is_optional = guard.iter().any(|(_, is_optional)| *is_optional);
            if shown.contains(&Credentials::Good) {
                has_user = true;
            } else if shown.contains(&Credentials::LackScope) {
                return Err(403);
            } else if shown.contains(&Credentials::Wrong) || !is_optional {
                return Err(401);
            }
        }
        Ok(has_user)
    }

    fn build(&self) -> App {
        let mut api = Api::new("Guards", "1");
        for plan in &self.of_api {
            api.guard(guard(plan));
        }
        let operation = api.delete("/secret", async |cx, ()| format!("marker {}", cx.get::<User>().is_ok()));
        for plan in &self.of_operation {
            operation.guard(guard(plan));
        }
        operation.scopes(self.scopes.clone());
        if self.is_public {
            operation.public();
        }
        let mut site = Site::new();
        site.middleware(method_override()).api("/api", api);
        site.post("/sign-in", async |cx| cx.session().set("user", true).await);
        site.get("/trigger", async |cx| cx.trigger(Method::DELETE, "/api/secret").await.into_response());
        site.build().unwrap()
    }
}

impl Caller {
    fn shows(&self, scheme: Scheme, scopes: &[&str]) -> Credentials {
        let has_token = self.authorization.starts_with("Bearer");
        let (is_sent, is_good) = match scheme {
            Scheme::Basic => (self.authorization.starts_with("Basic"), self.authorization == GOOD_BASIC),
            Scheme::ApiKey => (!self.key.is_empty(), self.key == "good"),
            Scheme::Session => (self.is_signed_in, true),
            _ => (has_token, self.authorization.contains("good")),
        };
        let needs_scopes = matches!(scheme, Scheme::OAuth2 | Scheme::OpenIdConnect);
        if !is_sent {
            Credentials::Missing
        } else if !is_good {
            Credentials::Wrong
        } else if needs_scopes && !scopes.iter().all(|scope| self.authorization.contains(scope)) {
            Credentials::LackScope
        } else {
            Credentials::Good
        }
    }
}

struct User;

fn guard(plan: &GuardPlan) -> Guard {
    let with_scopes = async |_: &mut Context, token: String| {
        Ok(token.strip_prefix("good").map(|scopes| (User, scopes.split('-').map(str::to_owned).collect())))
    };
    let flows = || OAuth2::new().client_credentials("/token").scope("read", "See").scope("write", "Change");
    let one = |(scheme, is_optional): &(Scheme, bool)| {
        let guard = match scheme {
            Scheme::Bearer => Guard::bearer(async |_, token| Ok(token.starts_with("good").then_some(User))),
            Scheme::Basic => Guard::basic(async |_, (_, password)| Ok((password == "good").then_some(User))),
            Scheme::ApiKey => Guard::api_key("X-Key", async |_, key| Ok((key == "good").then_some(User))),
            Scheme::Session => {
                Guard::session(async |cx| Ok(cx.session().get::<bool>("user").await?.map(|_| User)))
            }
            Scheme::OAuth2 => Guard::oauth2(flows(), with_scopes),
            Scheme::OpenIdConnect => Guard::open_id_connect("/discovery", with_scopes),
        };
        if *is_optional { guard.optional() } else { guard }
    };
    plan.iter().map(one).reduce(Guard::or).unwrap()
}
