//! The process's limit on open files, which bounds its connections too.

#[cfg(unix)]
use nix::sys::resource::{Resource, getrlimit, setrlimit};

/// How many connections leave enough descriptors for files, uploads and the application.
pub(super) fn room_for_connections() -> usize {
    let limit = soft_limit();
    limit - (limit / 8).min(1024)
}

pub(super) fn soft_limit() -> usize {
    #[cfg(unix)]
    if let Ok((soft, _)) = getrlimit(Resource::RLIMIT_NOFILE) {
        return soft.try_into().unwrap_or(usize::MAX);
    }
    usize::MAX
}

/// Raises the soft limit, as far as the hard one allows, to a socket and a file for each connection.
#[cfg_attr(not(unix), allow(unused_variables))]
pub(super) fn raise_limit(max_connections: usize) {
    #[cfg(unix)]
    if let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
        let mut wanted = hard.min(max_connections.saturating_mul(2).saturating_add(1024) as _);
        // macOS has a ceiling below the hard limit that it reports.
        while wanted > soft && setrlimit(Resource::RLIMIT_NOFILE, wanted, hard).is_err() {
            wanted /= 2;
        }
    }
}
