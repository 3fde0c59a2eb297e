//! What the OpenAPI document says, and the mistakes that keep it from being made.
#![allow(dead_code, reason = "most types are here for their schemas")]

use crate::fixtures::{assert_has, site};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sitelet::{Api, Created, Declared, Guard, Json, NoContent, StatusCode, Value, WithQuery, json};
use std::panic::Location;

/// Something to remember.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Note {
    #[serde(skip_deserializing)]
    id: u32,
    /// One line.
    short_title: String,
    #[serde(skip_serializing)]
    secret: String,
    color: Color,
}

#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Color {
    #[default]
    Red,
    Blue,
}

#[derive(Deserialize, JsonSchema)]
struct Filter {
    /// The words to find.
    q: String,
    page: Option<u32>,
    tags: Vec<String>,
    #[schemars(length(min = 1))]
    ids: Vec<i32>,
    archived: bool,
    color: Option<Color>,
    price: Option<Range>,
}

#[derive(Deserialize, JsonSchema)]
struct Range {
    min: Option<f64>,
}

pub(crate) fn document(set_up: impl FnOnce(&mut Api)) -> Value {
    let mut api = Api::new("Notes", "1.0");
    set_up(&mut api);
    api.document().unwrap()
}

pub(crate) fn keys(object: &Value) -> Vec<&str> {
    object.as_object().unwrap().keys().map(String::as_str).collect()
}

/// The problems of `build`, which must be those of `document`.
#[track_caller]
pub(crate) fn problems(set_up: impl FnOnce(&mut Api)) -> Vec<String> {
    let mut api = Api::new("Notes", "1.0");
    set_up(&mut api);
    let of_document = api.document().unwrap_err();
    let of_build = site(|site| _ = site.api("/api", api)).build().unwrap_err();
    assert_eq!(of_document.problems(), of_build.problems());
    let file = Location::caller().file();
    assert!(of_build.problems().iter().all(|problem| problem.starts_with(file)), "{of_build}");
    of_build.problems().to_vec()
}

#[test]
fn the_reply_gives_the_responses() {
    let document = document(|api| {
        api.post("/notes", async |_, note: Note| Ok(Created(note)));
        api.get("/notes", async |_, ()| Json(vec![Note::default()]));
        api.get("/latest", async |_, ()| Ok(Some(Json(Note::default()))));
        api.delete("/notes/<id:int>", async |_, ()| Ok(NoContent));
        api.get("/text", async |_, ()| "hello");
    });
    assert_eq!(document["openapi"], "3.1.0");
    assert_eq!(document["info"], json!({"title": "Notes", "version": "1.0"}));
    let responses = |path: &str, method: &str| &document["paths"][path][method]["responses"];
    assert_eq!(keys(responses("/notes", "post")), ["201", "400", "408", "413", "415", "422", "5XX"]);
    assert_eq!(keys(responses("/notes", "get")), ["200", "5XX"]);
    assert_eq!(keys(responses("/latest", "get")), ["200", "404", "5XX"]);
    assert_eq!(responses("/notes/{id}", "delete")["204"], json!({"description": "No Content"}));
    assert_eq!(keys(&responses("/text", "get")["200"]["content"]), ["text/plain"]);
    let list = &responses("/notes", "get")["200"]["content"]["application/json"]["schema"];
    assert_eq!(*list, json!({"type": "array", "items": {"$ref": "#/components/schemas/Note"}}));
    let problem = json!({"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}});
    assert_eq!(responses("/latest", "get")["404"]["content"], problem);
    assert_eq!(responses("/latest", "get")["5XX"]["content"], problem);
}

#[test]
fn a_type_has_a_view_for_reading_and_one_for_writing_only_where_they_differ() {
    #[derive(Deserialize, Serialize, JsonSchema)]
    struct Folder {
        notes: Vec<Note>,
    }
    let document = document(|api| _ = api.put("/folder", async |_, folder: Folder| Json(folder)));
    let schemas = &document["components"]["schemas"];
    assert_eq!(keys(schemas), ["Color", "Folder", "FolderInput", "Note", "NoteInput", "Problem"]);
    assert_eq!(keys(&schemas["Note"]["properties"]), ["color", "id", "shortTitle"]);
    assert_eq!(keys(&schemas["NoteInput"]["properties"]), ["color", "secret", "shortTitle"]);
    assert_eq!(
        schemas["FolderInput"]["properties"]["notes"]["items"]["$ref"],
        "#/components/schemas/NoteInput"
    );
    assert_eq!(schemas["Note"]["description"], "Something to remember.");
    assert_eq!(schemas["Note"]["properties"]["shortTitle"]["description"], "One line.");
    assert_eq!(schemas["Note"]["properties"]["id"]["maximum"], u32::MAX);
}

#[test]
fn types_of_one_name_stay_apart_in_any_order() {
    #[derive(Serialize, JsonSchema)]
    struct Page<T>(Vec<T>);
    #[derive(Serialize, JsonSchema)]
    #[schemars(rename = "Problem")]
    struct Own(String);
    #[derive(Serialize, JsonSchema)]
    #[schemars(rename = "List<ü>/x")]
    struct Odd(bool);
    let operations: [fn(&mut Api); 4] = [
        |api| _ = api.get("/a", async |_, ()| Json(Page(vec![true]))),
        |api| _ = api.get("/b", async |_, ()| Json(Page(vec!["b"]))),
        |api| _ = api.get("/c", async |_, ()| Json(Own("c".into()))),
        |api| _ = api.get("/d", async |_, ()| Json(Odd(true))),
    ];
    let forwards = document(|api| operations.iter().for_each(|add| add(api)));
    let backwards = document(|api| operations.iter().rev().for_each(|add| add(api)));
    assert_eq!(forwards.to_string(), backwards.to_string());
    assert_eq!(
        keys(&forwards["components"]["schemas"]),
        ["List____x", "Page", "Page2", "Problem", "Problem2"]
    );
    assert_has(&forwards["paths"]["/d"].to_string(), &["schemas/List____x", "schemas/Problem2"]);
}

#[test]
fn parameters_come_from_the_pattern_and_the_query() {
    let document = document(|api| {
        api.get("/<user>/<id:int>/<key:uuid>/<slug:[a-z]+>.json", async |_, _: Filter| NoContent);
    });
    let operation = &document["paths"]["/{user}/{id}/{key}/{slug}.json"]["get"];
    let named =
        |name: &str| operation["parameters"].as_array().unwrap().iter().find(|p| p["name"] == name).unwrap();
    assert_eq!(operation["operationId"], "get_by_user_by_id_by_key_by_slug_json");
    assert_eq!(
        *named("id"),
        json!({"name": "id", "in": "path", "required": true, "schema": {"type": "integer", "format": "int64"}})
    );
    assert_eq!(named("key")["schema"]["format"], "uuid");
    assert_eq!(named("slug")["schema"]["pattern"], "^(?:[a-z]+)$");
    assert_eq!(
        *named("q"),
        json!({"name": "q", "in": "query", "required": true, "description": "The words to find.", "schema": {"type": "string"}})
    );
    for optional in ["page", "tags", "archived", "color", "price"] {
        assert_eq!(named(optional).get("required"), None, "{optional}");
    }
    assert_eq!(named("ids")["required"], true);
    assert_eq!(named("page")["schema"]["type"], "integer");
    assert_eq!(named("color")["schema"], json!({"$ref": "#/components/schemas/Color"}));
    assert_eq!(named("price")["style"], "deepObject");
    assert_eq!(keys(&document["components"]["schemas"]), ["Color", "Problem", "Range"]);
}

#[test]
fn options_are_documented() {
    let document = document(|api| {
        api.description("All notes").status(429, "Slow down");
        api.post("/notes", async |_, _: WithQuery<Option<Note>, Range>| Declared(StatusCode::ACCEPTED))
            .id("add")
            .summary("Add")
            .description("Adds a note")
            .tag("notes")
            .deprecated()
            .status(409, "Taken")
            .status(422, "Refused")
            .status_with_json::<Color>(202, "Queued");
        api.get("/a-b", async |_, ()| NoContent);
        api.get("/a/b", async |_, ()| NoContent);
    });
    let add = &document["paths"]["/notes"]["post"];
    let texts = json!([
        document["info"]["description"],
        add["operationId"],
        add["summary"],
        add["description"],
        add["tags"],
        add["deprecated"]
    ]);
    assert_eq!(texts, json!(["All notes", "add", "Add", "Adds a note", ["notes"], true]));
    let described =
        ["202", "409", "422", "429"].map(|status| add["responses"][status]["description"].clone());
    assert_eq!(described, ["Queued", "Taken", "Refused", "Slow down"]);
    assert_eq!(add["parameters"][0]["name"], "min");
    assert_eq!(add["requestBody"]["required"], false);
    assert_eq!(
        ["/a-b", "/a/b"].map(|path| document["paths"][path]["get"]["operationId"].clone()),
        ["get_a_b", "get_a_b2"]
    );
}

#[test]
fn uploads_and_downloads_are_documented() {
    let document = document(|api| {
        api.post("/photos", async |_, _: Range| NoContent).upload("photo").uploads("extras");
        api.get("/report", async |cx, ()| Ok(Declared(cx.file("report.pdf").await?)))
            .download("application/pdf");
    });
    let form =
        &document["paths"]["/photos"]["post"]["requestBody"]["content"]["multipart/form-data"]["schema"];
    assert_eq!(keys(&form["properties"]), ["extras", "min", "photo"]);
    assert_eq!(form["required"], json!(["photo"]));
    assert_eq!(form["properties"]["extras"]["items"]["format"], "binary");
    let responses = &document["paths"]["/report"]["get"]["responses"];
    assert_eq!(keys(responses), ["200", "206", "304", "404", "412", "416", "5XX"]);
    assert_eq!(keys(&responses["200"]["content"]), ["application/pdf"]);
}

#[test]
fn guards_are_documented() {
    let document = document(|api| {
        api.guard(Guard::bearer(async |_, token| Ok(Some(token))));
        api.get("/open", async |_, ()| NoContent).public();
        api.get("/both", async |_, ()| NoContent)
            .guard(Guard::api_key("X-Key", async |_, key| Ok(Some(key))));
        api.get("/basic", async |_, ()| NoContent)
            .public()
            .guard(Guard::basic(async |_, pair| Ok(Some(pair))));
    });
    let operation = |path: &str| &document["paths"][path]["get"];
    assert_eq!(
        (operation("/open").get("security"), operation("/open")["responses"].get("401")),
        (Some(&json!([])), None)
    );
    assert_eq!(operation("/both")["security"], json!([{"bearer": [], "X-Key": []}]));
    assert_eq!(operation("/basic")["security"], json!([{"basic": []}]));
    assert!(operation("/both")["responses"]["401"].is_object());
    let schemes = json!({
        "basic": {"type": "http", "scheme": "basic"},
        "bearer": {"type": "http", "scheme": "bearer"},
        "X-Key": {"type": "apiKey", "in": "header", "name": "X-Key"},
    });
    assert_eq!(document["components"]["securitySchemes"], schemes);
}

#[test]
fn what_openapi_cannot_express_is_a_start_error() {
    #[derive(Deserialize, JsonSchema)]
    struct Nested {
        ranges: Vec<Range>,
    }
    let problems = problems(|api| {
        api.get("/a", async |_, ()| NoContent).id("same");
        api.get("/b", async |_, ()| NoContent).id("same");
        api.get("/files/*", async |_, ()| NoContent);
        api.get("/tree/<rest:path>", async |_, ()| NoContent);
        api.get("/n/<id:int>", async |_, ()| NoContent);
        api.get("/n/<id>", async |_, ()| NoContent);
        api.put("/n/<key:int>", async |_, ()| NoContent);
        api.get("/c", async |_, _: Nested| NoContent);
        api.get("/d", async |_, _: u32| NoContent);
        api.get("/e", async |_, _: WithQuery<Note, Range>| NoContent);
        api.get("/f", async |_, ()| Declared(StatusCode::OK));
        api.get("/g", async |_, ()| NoContent).status(4040, "A slip");
        api.get("/h/<id", async |_, ()| NoContent);
        api.get("/i", async |_, ()| NoContent).guard(Guard::api_key("X Key", async |_, key| Ok(Some(key))));
        api.get("/j", async |_, ()| Json(1)).status_with_json::<Note>(200, "Not what it sends");
    });
    let expected = [
        "GET \"/b\" has the id \"same\", which was already given at",
        "\"/files/*\" matches across slashes",
        "\"/tree/<rest:path>\" matches across slashes",
        "\"/n/<id>\" duplicates \"/n/<id:int>\"",
        "give their variables the same names",
        "has the field \"ranges\"",
        "reads u32 from a query",
        "neither WithQuery nor an upload",
        "declares no status",
        "4040 is not a status",
        "has an unclosed",
        "bad header name \"X Key\"",
        "status 200 already has a body",
    ];
    assert_eq!(problems.len(), expected.len(), "{problems:#?}");
    for (problem, part) in problems.iter().zip(expected) {
        assert_has(problem, &[part]);
    }
}

#[test]
fn a_constraint_that_cannot_be_checked_is_a_start_error() {
    #[derive(Deserialize, JsonSchema)]
    struct Format(#[schemars(extend("format" = "postcode"))] String);
    #[derive(Deserialize, JsonSchema)]
    struct LookAhead(#[schemars(pattern("^(?=.*[0-9])"))] String);
    #[derive(Deserialize, JsonSchema)]
    struct Typo(#[schemars(extend("maxlength" = 3, "x-note" = "fine"))] String);
    #[derive(Deserialize, JsonSchema)]
    struct Aliased {
        #[serde(alias = "name")]
        #[schemars(length(max = 3))]
        title: Option<String>,
    }
    #[derive(Deserialize, JsonSchema)]
    struct Outer {
        items: Option<Vec<Aliased>>,
    }
    #[derive(Deserialize, JsonSchema)]
    #[serde(untagged)]
    enum Contact {
        Email(#[schemars(email)] String),
        Name(String),
    }
    let problems = problems(|api| {
        api.post("/a", async |_, _: Format| NoContent);
        api.post("/b", async |_, _: LookAhead| NoContent);
        api.post("/c", async |_, _: Typo| NoContent);
        api.post("/d", async |_, _: Outer| NoContent);
        api.post("/f", async |_, _: Contact| NoContent);
        api.get(r"/g/<zip:\d{5}>", async |_, ()| NoContent);
        // Only input is checked.
        api.get("/e", async |_, ()| Declared(())).status_with_json::<Format>(200, "Fine");
    });
    assert_eq!(problems.len(), 6, "{problems:#?}");
    assert_has(&problems[0], &["Format", "cannot check", "postcode"]);
    assert_has(&problems[1], &["cannot check", "(?=.*[0-9])"]);
    assert_has(&problems[2], &["\"maxlength\""]);
    assert_has(&problems[3], &["undocumented name \"name\"", "constraints of \"title\""]);
    assert_has(&problems[4], &["\"format\" in an untagged variant"]);
    assert_has(&problems[5], &["write [0-9]"]);
}

#[test]
fn a_value_is_the_empty_schema() {
    #[derive(Deserialize, JsonSchema)]
    struct Event {
        data: Value,
    }
    let document = document(|api| _ = api.post("/", async |_, event: Event| event.data));
    assert_eq!(document["components"]["schemas"]["Event"]["properties"]["data"], json!({}));
    assert_eq!(
        document["paths"]["/"]["post"]["responses"]["200"]["content"]["application/json"]["schema"],
        json!({})
    );
}

#[test]
fn variants_have_names_and_a_tag_gives_a_discriminator() {
    #[derive(Deserialize, JsonSchema)]
    #[serde(tag = "type", rename_all = "snake_case")]
    enum Shape {
        RoundOne { radius: u8 },
        Span(Range),
    }
    #[derive(Deserialize, JsonSchema)]
    enum Way {
        Cash,
        Card(String),
    }
    #[derive(Deserialize, JsonSchema)]
    #[serde(untagged)]
    enum Size {
        Exact { width: u8 },
        Rough(Color),
    }
    let document = document(|api| _ = api.post("/", async |_, _: (Shape, Way, Size)| NoContent));
    let schemas = &document["components"]["schemas"];
    let names = [
        "Color",
        "Problem",
        "Range",
        "Shape",
        "ShapeRoundOne",
        "ShapeSpan",
        "Size",
        "SizeExact",
        "Way",
        "WayCard",
    ];
    assert_eq!(keys(schemas), names);
    let mapping =
        json!({"round_one": "#/components/schemas/ShapeRoundOne", "span": "#/components/schemas/ShapeSpan"});
    assert_eq!(schemas["Shape"]["discriminator"], json!({"propertyName": "type", "mapping": mapping}));
    assert_eq!(schemas["ShapeSpan"]["allOf"][1]["properties"]["type"]["const"], "span");
}

#[test]
fn a_false_default_and_a_pattern_for_rust_alone_get_warnings() {
    #[derive(Deserialize, JsonSchema)]
    struct Listing {
        #[serde(default)]
        #[schemars(range(min = 1))]
        page: u32,
        #[serde(default)]
        #[schemars(range(max = 9))]
        skip: u32,
        #[schemars(pattern("(?i)^a$"))]
        flags: Option<String>,
        #[schemars(pattern(r"\Aa"))]
        start: Option<String>,
        #[schemars(pattern(r"^(?:a|\\A\(?)$"))]
        fine: Option<String>,
    }
    let mut api = Api::new("Notes", "1.0");
    api.get("/", async |_, _: Listing| NoContent);
    api.post("/", async |_, _: Listing| NoContent);
    let document = api.document().unwrap();
    assert_eq!(document.to_string().matches("\"default\":0").count(), 2);
    assert_eq!(document["components"]["schemas"]["Listing"]["properties"]["skip"]["default"], 0);
    let log = crate::logs::logged(|| _ = site(|site| _ = site.api("/", api)).build().unwrap());
    assert_has(
        &log,
        &["field \"page\" of Listing has the default 0", "parameter \"page\" of /", "(?i)^a$", r"\Aa"],
    );
    assert_eq!(log.lines().count(), 6, "{log}");
}

#[test]
fn response_headers_are_documented() {
    let document = document(|api| {
        api.guard(Guard::bearer(async |_, token| Ok(Some(token))));
        api.status(429, "Slow down").response_header::<u32>(429, "Retry-After", "Seconds");
        api.response_header::<String>(418, "X-Tea", "For no operation");
        api.post("/", async |_, ()| Created(1)).status(303, "It exists").response_header::<Color>(
            201,
            "X-Color",
            "Its color",
        );
    });
    let responses = &document["paths"]["/"]["post"]["responses"];
    let names = ["201", "303", "401", "429"].map(|status| keys(&responses[status]["headers"]));
    assert_eq!(names, [&["Location", "X-Color"][..], &["Location"], &["WWW-Authenticate"], &["Retry-After"]]);
    let color = json!({"description": "Its color", "schema": {"$ref": "#/components/schemas/Color"}});
    assert_eq!((&responses["201"]["headers"]["X-Color"], responses.get("418")), (&color, None));

    let problems = problems(|api| {
        api.get("/a", async |_, ()| NoContent).response_header::<u8>(200, "X-A", "A");
        api.get("/b", async |_, ()| NoContent).response_header::<u8>(204, "X B", "B");
    });
    assert_has(&problems.join("\n"), &["but not that status", "\"X B\" is no header's name"]);
}
