//! A repeating timer, and reminders that handlers set and cancel: `cargo run --example timers [ADDRESS]`.
//!
//! Try `curl -d 'text=Tea&seconds=3' localhost:8080/reminder`, then `curl localhost:8080`.

use serde::Deserialize;
use sitelet::{Context, Result, Site, StartError, TimerId, json};
use std::time::Duration;
use tokio::sync::Mutex;

#[derive(Default)]
struct Clock {
    seconds_up: u64,
    /// The timer of the latest reminder.
    reminder: Option<TimerId>,
    /// The text of the last reminder that came due.
    due: Option<String>,
}

#[derive(Deserialize)]
struct Reminder {
    text: String,
    seconds: u16,
}

#[tokio::main]
async fn main() -> Result<(), StartError> {
    let mut site = Site::new();
    site.state(Mutex::new(Clock::default()));
    site.timers().every(Duration::from_secs(1), async |app| {
        app.state::<Mutex<Clock>>()?.lock().await.seconds_up += 1;
        Ok(())
    });

    site.get("/", async |cx| {
        let clock = cx.state::<Mutex<Clock>>()?;
        let clock = clock.lock().await;
        Ok(json!({"seconds_up": clock.seconds_up, "due": clock.due}))
    });
    site.post("/reminder", async |cx| {
        let Reminder { text, seconds } = cx.form().await?;
        let timer = cx.timers().after(Duration::from_secs(seconds.into()), async move |app| {
            app.state::<Mutex<Clock>>()?.lock().await.due = Some(text);
            Ok(())
        });
        replace_reminder(cx, Some(timer)).await?;
        Ok(format!("Due in {seconds} seconds\n"))
    });
    site.delete("/reminder", async |cx| {
        Ok(if replace_reminder(cx, None).await? { "Cancelled\n" } else { "None was set\n" })
    });
    site.listen(std::env::args().nth(1).unwrap_or("127.0.0.1:8080".into())).await
}

/// There is one reminder at a time. Says whether an earlier one was still to come.
async fn replace_reminder(cx: &Context, new: Option<TimerId>) -> Result<bool> {
    let old = std::mem::replace(&mut cx.state::<Mutex<Clock>>()?.lock().await.reminder, new);
    Ok(old.is_some_and(|timer| cx.timers().clear(timer)))
}
