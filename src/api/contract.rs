//! What an operation promises. The document states it, and each request is held to it.

use super::body::BodyReader;
use super::check::FieldReader;
use super::guard::{Guard, Scheme};
use super::parameters::ParameterReader;
use super::paths::Template;
use super::responses::{Header, Responses};
use super::{Api, Operation, csrf};
use crate::app::{RouteId, Shared};
use schemars::SchemaGenerator;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// In the slots of its operation's route.
pub(super) struct Contract {
    pub(super) template: Template,
    pub(super) parameters: Vec<ParameterReader>,
    pub(super) query: Option<FieldReader>,
    pub(super) body: Option<BodyReader>,
    pub(super) responses: Responses,
    /// The guards that a request must pass.
    pub(super) guards: Vec<Guard>,
    pub(super) scopes: Vec<String>,
    pub(super) is_public: bool,
    pub(super) has_warned_of_body: AtomicBool,
}

pub(super) type Compiled<'a> = (&'a Operation, Arc<Contract>);

/// The sound operations in the order written, and the mistakes of the rest.
pub(super) fn compile(api: &Api) -> (Vec<Compiled<'_>>, Vec<String>) {
    let mut compiled = Vec::new();
    let mut problems = api.responses.problems.clone();
    for operation in &api.operations {
        problems.extend(operation.responses.problems.iter().cloned());
        let mut own = Vec::new();
        if let Some(contract) = Contract::new(api, operation, &mut own) {
            own.extend(compiled.iter().find_map(|earlier| clash(operation, &contract, earlier)));
            if own.is_empty() {
                compiled.push((operation, Arc::new(contract)));
            }
        }
        let (place, pattern) = (operation.route.call_site, &operation.route.pattern);
        problems.extend(
            own.iter()
                .map(|problem| format!("{place}: operation {} {pattern:?} {problem}", operation.method)),
        );
    }
    (compiled, problems)
}

/// Why two operations cannot be in one document.
fn clash(operation: &Operation, contract: &Contract, (earlier, other): &Compiled<'_>) -> Option<String> {
    let (place, pattern) = (earlier.route.call_site, &earlier.route.pattern);
    if let Some(id) = operation.id.as_ref().filter(|_| operation.id == earlier.id) {
        Some(format!("has the id {id:?}, which was already given at {place}; choose another"))
    } else if contract.template.outline != other.template.outline {
        None
    } else if operation.method == earlier.method {
        Some(format!(
            "duplicates {pattern:?}, added at {place}, since OpenAPI tells paths apart only by their fixed text; remove one, or make that differ"
        ))
    } else {
        (contract.template.path != other.template.path).then(|| {
            format!("is the same path in OpenAPI as {pattern:?}, added at {place}; give their variables the same names")
        })
    }
}

impl Contract {
    /// The contract of that route, if it is an operation.
    #[inline]
    pub(super) fn of(shared: &Shared, route: Option<RouteId>) -> Option<&Self> {
        shared.endpoints[route?].options.slots.get::<Arc<Self>>().map(Arc::as_ref)
    }

    /// Each of the `problems` completes the sentence `operation "…" `.
    fn new(api: &Api, operation: &Operation, problems: &mut Vec<String>) -> Option<Self> {
        let takes_body = operation.takes_body();
        if !operation.responses.by_status.keys().any(|status| *status < 400) {
            let fix = "add .status(..), .status_with_json(..), .status_with_type(..) or .download(..)";
            problems.push(format!("returns Declared, but declares no status below 400; {fix}"));
        }
        let inherited = api.guards.iter().filter(|_| !operation.is_public);
        let guards: Vec<Guard> = inherited.chain(&operation.guards).cloned().collect();
        problems.extend(guard_problems(&guards, &operation.scopes));

        let template = Template::parse(&operation.route.pattern).map_err(|problem| problems.push(problem));
        let query = if takes_body { operation.query } else { operation.input };
        let query = query.map(FieldReader::new).transpose().map_err(|problem| problems.push(problem));
        let body = BodyReader::new(operation).map_err(|problem| problems.push(problem));
        let template = template.ok()?;
        let parameters =
            operation.parameters.iter().map(|parameters| ParameterReader::new(*parameters, &template));
        let mut contract = Self {
            parameters: parameters
                .filter_map(|reader| reader.map_err(|problem| problems.push(problem)).ok())
                .collect(),
            template,
            query: query.ok()?,
            body: body.ok()?,
            responses: operation.responses.clone(),
            guards,
            scopes: operation.scopes.clone(),
            is_public: operation.is_public,
            has_warned_of_body: AtomicBool::new(false),
        };
        for (status, answer) in &api.responses.by_status {
            contract.responses.by_status.entry(*status).or_insert_with(|| answer.clone());
        }
        contract.imply_errors(operation);
        let middleware = api.site.middleware.iter().map(|own| &own.call).chain(&operation.route.middleware);
        if !operation.method.is_safe() && csrf::is_among(middleware) {
            contract.responses.imply(403, csrf::REFUSAL);
        }
        contract.imply_headers(api);
        let has_no_status = |header: &&Header| !contract.responses.by_status.contains_key(&header.status);
        for Header { status, name, .. } in operation.responses.headers.iter().filter(has_no_status) {
            problems.push(format!(
                "has the header {name:?} for {status}, but not that status; add .status({status}, \"..\")"
            ));
        }
        Some(contract)
    }

    fn imply_headers(&mut self, api: &Api) {
        let mut own = vec![(201, "Location", "The URL of what was created, if it has one")];
        own.extend([301, 302, 303, 307, 308].map(|status| (status, "Location", "Where to go")));
        own.extend((!self.guards.is_empty()).then_some((
            401,
            "WWW-Authenticate",
            "The kind of credentials to send",
        )));
        own.extend((!self.scopes.is_empty()).then_some((
            403,
            "WWW-Authenticate",
            "The scopes that a token needs",
        )));
        let own = own.into_iter().map(|(status, name, description)| Header {
            status,
            name: name.into(),
            description: description.into(),
            schema: SchemaGenerator::subschema_for::<String>,
        });
        api.responses
            .headers
            .iter()
            .cloned()
            .chain(own)
            .for_each(|header| self.responses.imply_header(header));
    }

    /// Adds the errors that sitelet itself gives.
    fn imply_errors(&mut self, operation: &Operation) {
        let (has_variables, has_body) = (!self.template.variables.is_empty(), self.body.is_some());
        let has_input = has_body || self.query.is_some() || !self.parameters.is_empty();
        let errors = [
            (has_input || has_variables || operation.body.is_refused, 400, "The request is malformed"),
            (!self.guards.is_empty(), 401, "The credentials are missing or wrong"),
            (!self.scopes.is_empty(), 403, "The token lacks a scope"),
            (has_variables, 404, "Not Found"),
            (has_body, 408, "The body came too slowly"),
            (has_body, 413, "The body is too large"),
            (has_body, 415, "The body has the wrong media type"),
            (has_input, 422, "The input breaks its schema. `errors` has a message for each field"),
        ];
        for (_, status, description) in errors.into_iter().filter(|(applies, ..)| *applies) {
            self.responses.imply(status, description);
        }
    }
}

fn guard_problems(guards: &[Guard], scopes: &[String]) -> Vec<String> {
    let schemes = || guards.iter().flat_map(Guard::schemes);
    let mut problems: Vec<String> = schemes().filter_map(|scheme| scheme.problem(scopes)).collect();
    if !scopes.is_empty() && !schemes().any(Scheme::has_scopes) {
        problems.push(
            "needs scopes, but no guard checks them; add Guard::oauth2 or Guard::open_id_connect".into(),
        );
    }
    let is_word = |scope: &str| {
        !scope.is_empty() && scope.chars().all(|c| c.is_ascii_graphic() && c != '"' && c != '\\')
    };
    if let Some(bad) = scopes.iter().find(|scope| !is_word(scope)) {
        problems.push(format!("has the bad scope {bad:?}; give each as one word, like \"notes:write\""));
    }
    problems
}
