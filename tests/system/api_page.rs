//! The API's interactive page in a real browser, which can reach no other site.

use crate::chromium::{Browser, serve};
use crate::fixtures::config;
use sitelet::json;

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_visitor_makes_a_call_from_the_page() {
    let folder = tempfile::tempdir().unwrap();
    let mut site =
        sitelet_bookmarks::site(config(|config| config.set_var("data_dir", folder.path()).unwrap()))
            .await
            .unwrap();
    site.base_path("/base");
    let url = serve(site).await;
    let browser = Browser::start().await;
    browser.client.set_window_size(1100, 1900).await.unwrap();
    browser.go(&format!("{url}/base/")).await;
    browser.sees("Delete a bookmark").await;
    browser.screenshot("api-page").await;
    browser.click("#operations-accounts-sign_up button.opblock-summary-control").await;
    browser.click(".try-out__btn").await;
    browser.click("button.execute").await;
    let status = browser.find(".live-responses-table tbody .response-col_status").await;
    assert_eq!(status.text().await.unwrap(), "201");
    browser.screenshot("api-call").await;
    let others = "return performance.getEntriesByType('resource').map(file => file.name).filter(name => !name.startsWith(location.origin))";
    assert_eq!(browser.client.execute(others, vec![]).await.unwrap(), json!([]));
}
