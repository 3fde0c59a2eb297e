//! Generated forms, as real clients write them, are read back as they were put in.

use crate::chromium::{Browser, serve};
use crate::parts::{Part, expected, forms, receiver};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;
use sitelet::{Value, json};
use std::process::Command;
use tempfile::TempDir;

/// The same for Node and the browser. It gives the answers as a list.
const WITH_FORM_DATA: &str = "async (url, forms) => {
    const answers = [];
    for (const form of forms) {
        const body = new FormData();
        for (const [name, fileName, content] of form) {
            fileName === null ? body.append(name, content) : body.append(name, new Blob([content]), fileName);
        }
        answers.push(await (await fetch(url, { method: 'POST', body })).text());
    }
    return answers;
}";

fn some_forms() -> Vec<Vec<Part>> {
    let mut runner = TestRunner::deterministic();
    (0..100).map(|_| forms().new_tree(&mut runner).unwrap().current()).collect()
}

fn as_json(forms: &[Vec<Part>]) -> Value {
    let part = |part: &Part| json!([part.name, part.file_name, part.content]);
    forms.iter().map(|form| form.iter().map(part).collect::<Value>()).collect()
}

async fn output(mut command: Command) -> String {
    let output = tokio::task::spawn_blocking(move || command.output().unwrap()).await.unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Runs a program whose last arguments are the URL and a file of the forms.
async fn answers_to(program: &[&str], forms: &[Vec<Part>]) -> Vec<String> {
    let folder = TempDir::new().unwrap();
    let file = folder.path().join("forms.json");
    std::fs::write(&file, as_json(forms).to_string()).unwrap();
    let mut command = Command::new(program[0]);
    command.args(&program[1..]).arg(serve(receiver()).await).arg(file);
    serde_json::from_str(&output(command).await).unwrap()
}

#[track_caller]
fn assert_read_back(forms: &[Vec<Part>], answers: &[String]) {
    assert_eq!(forms.len(), answers.len());
    for (form, answer) in forms.iter().zip(answers) {
        assert_eq!(*answer, expected(form).to_string());
    }
}

#[tokio::test]
#[ignore = "needs Python with Werkzeug, requests and httpx"]
async fn forms_from_python() {
    for library in ["werkzeug", "requests", "httpx"] {
        let mut forms = some_forms();
        for form in &mut forms {
            for part in form.iter_mut() {
                if library == "werkzeug" {
                    // It does not escape a quote, so no reader can tell where such a name ends.
                    part.name = part.name.replace('"', "'");
                    part.file_name = part.file_name.as_ref().map(|name| name.replace('"', "'"));
                }
                if library == "httpx" {
                    // It doubles a backslash, which cannot be told from the two that a browser may send.
                    part.name = part.name.replace('\\', "");
                }
            }
            // Werkzeug puts the parts of one name together.
            form.sort_by(|one, other| one.name.cmp(&other.name));
        }
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/encoders.py");
        assert_read_back(&forms, &answers_to(&["python3", script, library], &forms).await);
    }
}

#[tokio::test]
#[ignore = "needs Node"]
async fn forms_from_node() {
    let script = format!(
        "const forms = JSON.parse(fs.readFileSync(process.argv[2], 'utf8'));
        ({WITH_FORM_DATA})(process.argv[1], forms).then((answers) => console.log(JSON.stringify(answers)));"
    );
    assert_read_back(&some_forms(), &answers_to(&["node", "--eval", &script], &some_forms()).await);
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn forms_from_chromium() {
    let mut site = receiver();
    site.get("/", async |_| sitelet::Html("<title>Forms</title>"));
    let browser = Browser::start().await;
    browser.go(&serve(site).await).await;
    let script = format!("({WITH_FORM_DATA})('/', arguments[0]).then(arguments[1])");
    let answers = browser.client.execute_async(&script, vec![as_json(&some_forms())]).await.unwrap();
    assert_read_back(&some_forms(), &serde_json::from_value::<Vec<String>>(answers).unwrap());
}

#[tokio::test]
#[ignore = "needs curl"]
async fn forms_from_curl() {
    let (url, folder) = (serve(receiver()).await, TempDir::new().unwrap());
    for mut form in some_forms() {
        let mut curl = Command::new("curl");
        curl.args(["--disable", "--silent", "--noproxy", "*", &url]).current_dir(&folder);
        for (index, part) in form.iter_mut().enumerate() {
            // Its command line has no way to put this in a name.
            part.name = part.name.replace('=', "");
            let Some(file_name) = &part.file_name else {
                curl.args(["--form-string", &format!("{}={}", part.name, part.content)]);
                continue;
            };
            std::fs::write(folder.path().join(index.to_string()), &part.content).unwrap();
            curl.args([
                "--form",
                &format!("{}=@{index};filename=\"{}\"", part.name, file_name.replace('"', "\\\"")),
            ]);
        }
        assert_read_back(&[form], &[output(curl).await]);
    }
}
