//! File names that mean something else on Windows.

const DEVICES: [&str; 6] = ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"];
const NUMBERED_DEVICES: [&str; 2] = ["COM", "LPT"];

/// A name like this one, under which Windows keeps an ordinary file. A name that is fine stays as it is.
pub(crate) fn ordinary(name: &str) -> String {
    // Windows drops dots and spaces at the end. A colon starts a hidden stream, and the others are refused.
    let name = name.trim_end_matches(['.', ' ']).replace(['<', '>', ':', '"', '|', '?', '*'], "_");
    if is_device(&name) { format!("_{name}") } else { name }
}

/// A device is reached from every folder, in any letter case and with any extension.
fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().trim_end_matches(' ').to_ascii_uppercase();
    let is_number = |c: char| c.is_ascii_digit() || matches!(c, '¹' | '²' | '³');
    match stem.strip_suffix(is_number) {
        Some(kind) => NUMBERED_DEVICES.contains(&kind),
        None => DEVICES.contains(&stem.as_str()),
    }
}

#[cfg(test)]
mod tests {
    use super::ordinary;

    #[test]
    fn devices_streams_and_dropped_endings_become_plain_files() {
        for device in ["NUL", "con", "Aux.tar.gz", "nul .txt", "COM1", "lpt9.x", "COM²", "CONOUT$"] {
            assert_eq!(ordinary(device), format!("_{device}"));
        }
        assert_eq!(
            ["a.php. ", "a::$DATA", "why?", "NUL."].map(ordinary),
            ["a.php", "a__$DATA", "why_", "_NUL"]
        );
        for fine in ["console.log", "COM", "COM10", "null", "a.nul", "vendors~main.js", ".nul"] {
            assert_eq!(ordinary(fine), fine);
        }
    }
}
