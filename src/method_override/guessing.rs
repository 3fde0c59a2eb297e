//! Runs the middleware for a guessed method, and reads the form only if that reaches the handler.
//!
//! A handler runs only for the method that the form names, and only behind middleware that has seen that method.

use super::{method_in_form, routes_at_path};
use crate::app::StepId;
use crate::context::{BoxFuture, Context, Next};
use crate::response::{Reply, Response};
use http::{Method, StatusCode};

/// In a request's slots once the form has been read, if the guess was wrong.
struct Correction(Method);

/// Runs the chain from `step` for each method that has a route, until one is not refused.
pub(super) async fn run(cx: &mut Context, step: StepId) -> Response {
    let (target, outgoing) = (cx.target.clone(), cx.outgoing.clone());
    let start_again = |cx: &mut Context| {
        cx.target = target.clone();
        cx.outgoing = outgoing.clone();
        cx.error = None;
    };
    let mut tried = Vec::new();
    let mut guess = untried(cx, &tried).unwrap_or(Method::POST);
    loop {
        tried.push(guess.clone());
        cx.set_method(guess);
        cx.before_handler = Some(check_guess);
        let response = Next::from_step(step).run(cx).await;
        let was_refused = cx.before_handler.take().is_some() && !response.status().is_success();

        if let Some(Correction(method)) = cx.slots.take::<Option<Correction>>() {
            start_again(cx);
            cx.set_method(method);
            return Next::from_step(step).run(cx).await;
        }
        // The routes are looked up after the run, since middleware may have changed the path.
        match untried(cx, &tried) {
            Some(method) if was_refused => guess = method,
            _ => return response,
        }
        start_again(cx);
    }
}

fn untried(cx: &Context, tried: &[Method]) -> Option<Method> {
    routes_at_path(cx).into_iter().map(|(method, _)| method).find(|method| !tried.contains(method))
}

fn check_guess(cx: &mut Context, handler: Next) -> BoxFuture<'_, Response> {
    Box::pin(async {
        let routes = routes_at_path(cx);
        match method_in_form(cx, &routes).await {
            Ok(method) if method == cx.method() => handler.run(cx).await,
            Ok(method) => {
                cx.slots.insert(Some(Correction(method)));
                StatusCode::METHOD_NOT_ALLOWED.into_response()
            }
            Err(error) => error.into_response(),
        }
    })
}
