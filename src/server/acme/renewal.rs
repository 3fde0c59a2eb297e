//! When to order: at once without a certificate, when it is due, and ever later after failures.

use super::Acme;
use super::authority::Wanted;
use super::certificate::Certificate;
use super::connection::Answered;
use super::store::{self, Store, Stored};
use crate::sys::lock;
use instant_acme::ChallengeType;
use serde_json::json;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// Seconds to wait after each failure in a row. The first is short, because the next attempt uses the other challenge.
const WAITS: [u64; 7] = [5, 60, 5 * 60, 20 * 60, 60 * 60, 3 * 60 * 60, 6 * 60 * 60];
/// The clock can jump, and another process can store a certificate.
const LONGEST_SLEEP: Duration = Duration::from_secs(60);
const SECOND: Duration = Duration::from_secs(1);
const ATTEMPTS: &str = "attempts";

/// It is stored, so that a program which keeps restarting does not keep ordering.
#[derive(Clone, Copy)]
struct Attempts {
    failures: usize,
    retry_at: SystemTime,
}

impl Acme {
    /// It never ends. A failure is logged, and the old certificate goes on serving.
    pub(in crate::server) async fn keep_certificates(&self) {
        for name in &self.settings.names {
            self.tell_of_wait(name).await;
        }
        loop {
            let mut wake = SystemTime::now() + LONGEST_SLEEP;
            for name in &self.settings.names {
                match self.look_after(name).await {
                    Ok(next_look) => wake = wake.min(next_look),
                    Err(problem) => {
                        self.log.error(format_args!("cannot keep the certificate for {name}: {problem}"))
                    }
                }
            }
            tokio::time::sleep(wake.duration_since(SystemTime::now()).unwrap_or_default().min(LONGEST_SLEEP))
                .await;
        }
    }

    /// The failure was logged by the program before this one.
    async fn tell_of_wait(&self, name: &str) {
        let Ok(Attempts { failures, retry_at }) = self.attempts(name).await else { return };
        let Ok(wait) = retry_at.duration_since(SystemTime::now()) else { return };
        let is_valid =
            self.certificate(name).is_some_and(|certificate| certificate.expires > SystemTime::now());
        let state = if is_valid {
            "is waiting for a new certificate"
        } else {
            "has no valid certificate, so its handshakes fail"
        };
        let path = self.settings.store.path(ATTEMPTS, name);
        self.log.warn(format_args!(
            "{name} {state}; after {failures} failed attempts the next is in {} s, or sooner if you remove {}",
            wait.as_secs(),
            path.display()
        ));
    }

    /// Orders if that is due, and says when to look again.
    async fn look_after(&self, name: &str) -> Stored<SystemTime> {
        if let Some(later) = self.next_order(name).await? {
            return Ok(later);
        }
        let Some(_lock) = self.settings.store.with(Store::try_lock).await? else {
            return Ok(SystemTime::now() + SECOND);
        };
        // Another process may just have finished.
        if self.next_order(name).await?.is_none() {
            self.order(name).await?;
        }
        Ok(SystemTime::now())
    }

    /// `None` if an order is due now.
    async fn next_order(&self, name: &str) -> Stored<Option<SystemTime>> {
        let renews = match self.agree_with_store(name).await? {
            Some(certificate) => self.renewal_time(name, &certificate).await,
            None => UNIX_EPOCH,
        };
        let next = renews.max(self.attempts(name).await?.retry_at);
        Ok((next > SystemTime::now()).then_some(next))
    }

    /// Gives both this process and the store the newer of their certificates.
    async fn agree_with_store(&self, name: &str) -> Stored<Option<Arc<Certificate>>> {
        let (own, key) = (self.certificate(name), name.to_owned());
        let newest = self.settings.store.with(move |store| {
            match (own, store.certificate(&key)?) {
                // The one in use has the TLS sessions that clients can resume.
                (Some(own), Some(stored)) if own.chain == stored.chain => Ok(Some(own)),
                (Some(own), stored) if stored.as_ref().is_none_or(|stored| own.starts > stored.starts) => {
                    store.save_certificate(&key, &own).map(|()| Some(own))
                }
                (_, stored) => Ok(stored.map(Arc::new)),
            }
        });
        let newest = newest.await?;
        lock(&self.certificates).extend(newest.clone().map(|newest| (name.to_owned(), newest)));
        Ok(newest)
    }

    async fn order(&self, name: &str) -> Stored<()> {
        self.settings.store.with(Store::test).await?;
        let failures = self.attempts(name).await?.failures;
        let kind = &self.challenges[failures % self.challenges.len()];
        let wait = wait_after(failures, self.certificate(name).map(|certificate| certificate.lifetime()));
        // It counts as failed until it has succeeded, in case the process ends in between.
        self.note_failure(name, failures + 1, wait).await?;

        let path = self.settings.store.path(ATTEMPTS, name);
        let wanted = Wanted {
            name,
            challenge: kind,
            earlier_failures: failures,
            replaces: self.advised_certificate(name),
        };
        let certificate = match self.authority.obtain(&wanted).await {
            Ok(certificate) => Arc::new(certificate),
            Err(error) => {
                let wait = Answered::of(&error).map_or(wait, |answer| wait.max(answer.retry_after));
                let causes =
                    std::iter::successors(Some(&*error as &dyn std::error::Error), |cause| cause.source());
                let reason = causes.map(ToString::to_string).collect::<Vec<_>>().join(": ");
                let challenge = if *kind == ChallengeType::Http01 { "HTTP-01" } else { "TLS-ALPN-01" };
                self.log.error(format_args!(
                    "cannot get a certificate for {name} by {challenge}: {reason}; the next try is in {} s, or sooner if you remove {}",
                    wait.as_secs(),
                    path.display()
                ));
                return self.note_failure(name, failures + 1, wait).await;
            }
        };
        lock(&self.certificates).insert(name.to_owned(), Arc::clone(&certificate));
        self.log.info(format_args!(
            "got a certificate for {name}, valid until {}",
            httpdate::fmt_http_date(certificate.expires)
        ));
        let (key, kept) = (name.to_owned(), Arc::clone(&certificate));
        self.settings.store.with(move |store| store.save_certificate(&key, &kept)).await?;
        // If the new one is due already, a clock or the authority is wrong, and the wait keeps this from ordering without end.
        if self.renewal_time(name, &certificate).await > SystemTime::now() {
            self.settings.store.with(move |_| store::remove(&path)).await?;
        }
        Ok(())
    }

    async fn attempts(&self, name: &str) -> Stored<Attempts> {
        let record = self.settings.store.load(ATTEMPTS, name).await?.unwrap_or_default();
        let number = |member: &str| record[member].as_u64().unwrap_or(0);
        let retry_at = UNIX_EPOCH.checked_add(Duration::from_secs(number("retry_at"))).unwrap_or(UNIX_EPOCH);
        Ok(Attempts { failures: number("failures").min(u32::MAX.into()) as usize, retry_at })
    }

    async fn note_failure(&self, name: &str, failures: usize, wait: Duration) -> Stored<()> {
        let retry_at =
            (SystemTime::now() + wait).duration_since(UNIX_EPOCH).unwrap_or_default().as_secs() + 1;
        self.settings.store.save(ATTEMPTS, name, json!({"failures": failures, "retry_at": retry_at})).await
    }
}

/// A short-lived certificate must not expire during one wait, so its last third has room for eight attempts.
fn wait_after(earlier_failures: usize, lifetime: Option<Duration>) -> Duration {
    let wait = Duration::from_secs(WAITS[earlier_failures.min(WAITS.len() - 1)]);
    lifetime.map_or(wait, |lifetime| wait.min(lifetime / 24).max(SECOND))
}

#[cfg(test)]
mod tests {
    use super::{Duration, wait_after};

    #[test]
    fn waits_grow_to_six_hours_or_a_share_of_the_lifetime() {
        let seconds =
            |failures, hours: Option<u64>| wait_after(failures, hours.map(Duration::from_hours)).as_secs();
        assert_eq!([0, 1, 2, 6, 99].map(|failures| seconds(failures, None)), [5, 60, 300, 21_600, 21_600]);
        assert_eq!([90 * 24, 24, 1].map(|hours| seconds(99, Some(hours))), [21_600, 3600, 150]);
    }
}
