//! A JSON service with tokens, CORS and a rate limit: `cargo run --example api [ADDRESS]`.
//!
//! It prints a token unless `SITELET_TOKEN` sets one. Try
//! `curl -H "Authorization: Bearer TOKEN" --json '{"title": "Tea"}' localhost:8080/tasks`.

use serde::{Deserialize, Serialize};
use sitelet::middleware::{Cors, RateLimit, bearer_auth};
use sitelet::{Config, Context, Error, Json, Result, Rule, Rules, Site, StartError, StatusCode};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

#[derive(Clone, Serialize, Deserialize)]
struct Task {
    #[serde(default)]
    id: u64,
    title: String,
    done: bool,
}

#[derive(Default)]
struct Tasks {
    by_id: Mutex<BTreeMap<u64, Task>>,
    last_id: AtomicU64,
}

impl Tasks {
    fn lock(&self) -> MutexGuard<'_, BTreeMap<u64, Task>> {
        self.by_id.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn new_id(&self) -> u64 {
        self.last_id.fetch_add(1, Ordering::Relaxed) + 1
    }
}

#[tokio::main]
async fn main() -> Result<(), StartError> {
    let token = Config::from_env()?.var("token")?.unwrap_or_else(|| {
        let token = uuid::Uuid::new_v4().to_string();
        println!("The token is {token}");
        token
    });
    site(&token)?.listen(std::env::args().nth(1).unwrap_or("127.0.0.1:8080".into())).await
}

fn site(token: &str) -> Result<Site, StartError> {
    let mut site = Site::new();
    site.state(Tasks::default());
    // CORS comes first, so that preflights need no token and scripts can read the refusals.
    site.middleware(Cors::new(["*"]).expose(&["location", "retry-after"]).build()?);
    site.middleware(RateLimit::new(100, Duration::from_secs(60)).build());
    site.middleware(bearer_auth([("owner".to_owned(), token.to_owned())]));
    site.any_error(async |cx| cx.error().map(Error::to_problem));

    site.get("/tasks", async |cx| {
        Ok(Json(cx.state::<Tasks>()?.lock().values().cloned().collect::<Vec<_>>()))
    });
    site.post("/tasks", async |cx| {
        let tasks = cx.state::<Tasks>()?;
        let task = Task { id: tasks.new_id(), ..sent_task(cx).await? };
        tasks.lock().insert(task.id, task.clone());
        cx.set_header("location", cx.url_for("task", [("id", task.id)])?)?;
        Ok((StatusCode::CREATED, Json(task)))
    });
    site.get("/tasks/<id:int>", async |cx| {
        Ok(cx.state::<Tasks>()?.lock().get(&cx.param("id")?).cloned().map(Json))
    })
    .name("task");
    site.put("/tasks/<id:int>", async |cx| {
        let task = Task { id: cx.param("id")?, ..sent_task(cx).await? };
        let found = cx.state::<Tasks>()?.lock().get_mut(&task.id).map(|old| old.clone_from(&task));
        Ok(found.map(|()| Json(task)))
    });
    site.delete("/tasks/<id:int>", async |cx| {
        Ok(cx.state::<Tasks>()?.lock().remove(&cx.param("id")?).map(|_| StatusCode::NO_CONTENT))
    });
    Ok(site)
}

async fn sent_task(cx: &mut Context) -> Result<Task> {
    cx.validate_as(
        &Rules::new().field("title", Rule::text().required().length(..=200)).field("done", Rule::boolean()),
    )
    .await
}

#[cfg(test)]
mod tests {
    use sitelet::{Client, ClientRequest, Value, json};

    fn client() -> Client {
        super::site("secret").unwrap().build().unwrap().client()
    }

    async fn ask(request: ClientRequest) -> (u16, Value) {
        let page = request.header("authorization", "Bearer secret").send().await.unwrap();
        (page.status().as_u16(), page.json().unwrap_or_default())
    }

    #[tokio::test]
    async fn a_task_is_created_changed_and_deleted() {
        let (client, done) = (client(), json!({"id": 1, "title": "Tea", "done": true}));
        assert_eq!(ask(client.post("/tasks").json(&json!({"title": "Tea"}))).await.0, 201);
        assert_eq!(ask(client.put("/tasks/1").json(&done)).await, (200, done.clone()));
        assert_eq!(ask(client.get("/tasks")).await, (200, json!([done])));
        assert_eq!(ask(client.delete("/tasks/1")).await.0, 204);
        assert_eq!(ask(client.get("/tasks/1")).await.1["status"], 404);
    }

    #[tokio::test]
    async fn every_refusal_is_a_problem_that_scripts_can_read() {
        let client = client();
        assert_eq!(
            ask(client.post("/tasks").json(&json!({}))).await.1["errors"]["title"],
            "title is required"
        );
        for request in 2..=101 {
            let page = client.get("/tasks").send().await.unwrap();
            assert_eq!(page.status(), if request <= 100 { 401 } else { 429 });
            assert_eq!(page.header("content-type"), Some("application/problem+json"));
            assert_eq!(page.header("access-control-allow-origin"), Some("*"));
        }
    }
}
