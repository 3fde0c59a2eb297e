use crate::chromium::{Browser, serve};
use crate::fixtures::site;
use crate::process::Program;
use sitelet::Html;
use sitelet::middleware::{Cors, csrf};

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium and chromedriver"]
async fn a_chat_message_passes_between_two_tabs() {
    let (chat, browser) = (Program::example("chat"), Browser::start().await);
    let (first, second) =
        (browser.client.window().await.unwrap(), browser.client.new_window(true).await.unwrap().handle);
    for tab in [&first, &second] {
        browser.client.switch_to_window(tab.clone()).await.unwrap();
        browser.go(&format!("http://{}", chat.address)).await;
    }
    browser.sees("2 online").await;
    browser.type_in("text", "Hello <b>there</b>\n").await;
    browser.client.switch_to_window(first).await.unwrap();
    browser.sees("Hello <b>there</b>").await;
    browser.screenshot("chat").await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium and chromedriver"]
async fn a_cross_site_post_is_refused_and_an_allowed_fetch_succeeds() {
    let form = async |cx: &mut sitelet::Context| {
        let action: String = cx.input("to").await?.unwrap_or_default();
        Ok(Html(format!("<form method=post action='{action}/pay'><button>Pay</button></form>")))
    };
    let other =
        || async { serve(site(|site| _ = site.get("/", form))).await.replace("127.0.0.1", "localhost") };
    let (friend, stranger) = (other().await, other().await);
    let bank = serve(site(|site| {
        site.middleware(Cors::new([&friend]).build().unwrap()).middleware(csrf(&[&friend]));
        site.get("/", form);
        site.any("/pay", async |_| "paid");
    }))
    .await;

    let browser = Browser::start().await;
    for (page, outcome) in [(&stranger, "403 Forbidden"), (&bank, "paid")] {
        browser.go(&format!("{page}/?to={bank}")).await;
        browser.click("button").await;
        browser.sees(outcome).await;
    }
    let fetch = format!(
        "return fetch('{bank}/pay', {{method: 'PUT', headers: {{'x-own': '1'}}}}).then(reply => reply.text(), () => 'blocked')"
    );
    for (page, outcome) in [(&friend, "paid"), (&stranger, "blocked")] {
        browser.go(page).await;
        assert_eq!(browser.client.execute(&fetch, Vec::new()).await.unwrap(), outcome);
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium, chromedriver and redis-server"]
async fn a_chat_message_crosses_two_processes_through_redis() {
    let redis = crate::daemons::Daemon::redis(crate::daemons::free_address()).await;
    let [first, second] = [(); 2].map(|()| {
        let mut command = std::process::Command::new(crate::examples::example("chat"));
        command
            .env("SITELET_REDIS_URL", format!("redis://{}", redis.address))
            .env("SITELET_REDIS_TIMEOUT", "5");
        Program::start(command.arg("127.0.0.1:0"))
    });
    let browser = Browser::start().await;
    let tabs =
        [browser.client.window().await.unwrap(), browser.client.new_window(true).await.unwrap().handle];
    for (tab, chat) in tabs.iter().zip([&first, &second]) {
        browser.client.switch_to_window(tab.clone()).await.unwrap();
        browser.go(&format!("http://{}", chat.address)).await;
        browser.sees("1 online").await;
    }
    browser.type_in("text", "From afar\n").await;
    browser.client.switch_to_window(tabs[0].clone()).await.unwrap();
    browser.sees("From afar").await;
}
