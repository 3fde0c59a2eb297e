use crate::chromium::{Browser, serve};
use sitelet::Config;

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs chromium and chromedriver"]
async fn from_sign_up_through_a_failed_form_and_an_upload_to_sign_out() {
    let data = tempfile::tempdir().unwrap();
    let mut config = Config::default();
    config.set_var("data_dir", data.path()).unwrap();
    let (url, browser) = (serve(sitelet_notes::site(config).unwrap()).await, Browser::start().await);

    browser.go(&url).await;
    browser.screenshot("home").await;
    browser.click(".hero .button").await;
    browser.type_in("email", "al@example.com").await;
    browser.type_in("password", "short").await;
    browser.click("main button").await;
    browser.sees("Use 8 to 200 characters").await;
    assert_eq!(browser.find("[name=email]").await.prop("value").await.unwrap().unwrap(), "al@example.com");
    browser.screenshot("failed-form").await;
    browser.type_in("password", "long enough").await;
    browser.click("main button").await;
    browser.sees("Your account is ready").await;

    let (markup, file) =
        ("<script>alert(1)</script> and <b>bold</b> stay text.", data.path().join("crêpes; recipe.txt"));
    std::fs::write(&file, "flour, eggs, milk").unwrap();
    for (title, body, count) in [
        ("Markup <i>too</i>", markup, "One note"),
        ("Books to find", "The Left Hand of Darkness\nInvisible Cities\nPiranesi", "2 notes"),
        ("Sunday breakfast", "Let the batter rest for an hour.", "3 notes"),
    ] {
        browser.click("main .button").await;
        browser.type_in("title", title).await;
        browser.type_in("body", body).await;
        if count == "3 notes" {
            browser.type_in("attachment", file.to_str().unwrap()).await;
            browser.screenshot("note").await;
        }
        browser.click("main button").await;
        browser.sees(count).await;
    }
    browser.screenshot("list").await;
    assert_eq!(browser.find("article:last-child p").await.text().await.unwrap(), markup);
    assert_eq!(browser.find(".file").await.text().await.unwrap(), "crêpes; recipe.txt");
    let fetch = "return fetch(document.querySelector('.file').href).then(reply => reply.text())";
    assert_eq!(browser.client.execute(fetch, Vec::new()).await.unwrap(), "flour, eggs, milk");

    browser.click("[name=tag]").await;
    browser.find("html[dir=rtl][lang=ar]").await;
    browser.click("article:last-child button").await;
    browser.sees("ملاحظتان").await;
    browser.screenshot("arabic").await;
    browser.click("[name=tag]").await;
    browser.sees("2 notes").await;
    browser.go(&format!("{url}/nowhere")).await;
    browser.sees("There is nothing here").await;
    browser.screenshot("error").await;

    browser.click("#sign-out").await;
    browser.sees("You are signed out").await;
    browser.go(&format!("{url}/notes/")).await;
    browser.sees("Please sign in first").await;
    browser.screenshot("sign-in").await;

    browser.click("#forgot").await;
    browser.sees("Send me a link").await;
    browser.type_in("email", "al@example.com").await;
    browser.click("main button").await;
    browser.sees("a link is on its way").await;
    let files = data.path().join("mail").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mail: String =
        files.filter(|file| file.extension().unwrap() == "txt").flat_map(std::fs::read_to_string).collect();
    browser.go(mail.lines().last().unwrap()).await;
    browser.type_in("password", "a new password").await;
    browser.type_in("again", "a new password").await;
    browser.click("main button").await;
    browser.sees("Your password is changed").await;
    browser.click("#password").await;
    browser.sees("Current password").await;
    browser.screenshot("password").await;
}
