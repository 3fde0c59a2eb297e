use sitelet::{Api, NoContent};

struct Note;

fn main() {
    Api::new("Notes", "1.0").post("/notes", async |_, _: Note| NoContent);
}
