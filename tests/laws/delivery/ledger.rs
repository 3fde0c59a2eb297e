//! What has been accepted, and what each client has received. The server's side and the clients share it.

use super::cases::{Case, Ending, Events, Kind, Pace, Source};
use proptest::test_runner::{TestCaseError, TestCaseResult};
use std::collections::BTreeMap;
use std::pin::pin;
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};
use tokio::sync::watch;

/// Only a hang takes this long.
const HANG: Duration = Duration::from_secs(20);

/// One task's messages to one client, or to one topic.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Sender {
    pub(super) name: String,
    pub(super) topic: Option<usize>,
}

/// How many messages of each sender.
pub(super) type Counts = BTreeMap<Sender, usize>;

impl Sender {
    pub(super) fn message(&self, number: usize, padding: usize) -> String {
        let topic = self.topic.map(|topic| topic.to_string()).unwrap_or_default();
        format!("{}:{topic}:{number}:{}", self.name, "x".repeat(padding))
    }

    /// The sender and the number of a message.
    pub(super) fn of(message: &str) -> Option<(Self, usize)> {
        let mut parts = message.trim_matches('"').splitn(4, ':');
        let (name, topic, number) = (parts.next()?, parts.next()?, parts.next()?);
        Some((Self { name: name.into(), topic: topic.parse().ok() }, number.parse().ok()?))
    }
}

#[derive(Default)]
pub(super) struct Flag(watch::Sender<bool>);

impl Flag {
    pub(super) fn set(&self) {
        self.0.send_replace(true);
    }

    pub(super) fn is_set(&self) -> bool {
        *self.0.borrow()
    }

    pub(super) async fn wait(&self) {
        self.0.subscribe().wait_for(|is_set| *is_set).await.unwrap();
    }
}

pub(super) struct Ledger {
    pub(super) case: Case,
    pub(super) accounts: Vec<Account>,
    pub(super) published: Mutex<Counts>,
    /// Every client is connected.
    pub(super) has_begun: Flag,
    pub(super) stopped_at: OnceLock<Instant>,
    pub(super) is_over: Flag,
}

/// The part for one connection.
#[derive(Default)]
pub(super) struct Account {
    pub(super) sent: Mutex<Counts>,
    /// What had been published when its closure returned, its `until` ended or the server stopped.
    published_at_end: OnceLock<Counts>,
    pub(super) received: Mutex<Counts>,
    /// The senders of its topics' messages, in the order of arrival.
    pub(super) arrivals: Mutex<Vec<Sender>>,
    /// The sender that begins only after its `until` has ended.
    pub(super) too_late: OnceLock<Sender>,
    pub(super) pongs: Mutex<usize>,
    pub(super) are_steps_done: Flag,
    pub(super) has_closure_ended: Flag,
    pub(super) has_client_ended: Flag,
}

impl Ledger {
    pub(super) fn new(case: Case) -> Self {
        Self {
            accounts: case.peers.iter().map(|_| Account::default()).collect(),
            case,
            published: Mutex::default(),
            has_begun: Flag::default(),
            stopped_at: OnceLock::new(),
            is_over: Flag::default(),
        }
    }

    /// What is published from now on need not reach this client.
    pub(super) fn note_end(&self, number: usize) {
        self.accounts[number].published_at_end.get_or_init(|| self.published.lock().unwrap().clone());
    }

    /// All that must reach a client, as far as it has been accepted by now.
    pub(super) fn due(&self, number: usize) -> Counts {
        let (account, peer) = (&self.accounts[number], &self.case.peers[number]);
        // `until` does not read a plain stream any further.
        if let Kind::Events(Events { source: Source::Stream(_), until: Some(_), .. }) = peer.server {
            return Counts::new();
        }
        let mut due = self.published.lock().unwrap().clone();
        if let Some(at_end) = account.published_at_end.get() {
            due = at_end.clone();
        }
        due.retain(|sender, _| peer.topics().contains(&sender.topic.unwrap()));
        due.extend(account.sent.lock().unwrap().clone());
        due
    }

    pub(super) fn lacking(&self, number: usize) -> Option<String> {
        self.accounts[number].lacking(&self.due(number))
    }

    pub(super) fn are_all_steps_done(&self) -> bool {
        self.accounts.iter().all(|account| account.are_steps_done.is_set())
    }

    pub(super) fn have_all_due_ended(&self) -> bool {
        self.case.peers.iter().zip(&self.accounts).all(|(peer, account)| {
            let is_due = peer.ends_by_itself() || matches!(peer.pace, Pace::Leaving { after: 0, .. });
            !is_due || account.has_client_ended.is_set()
        })
    }

    pub(super) fn have_all_caught_up(&self) -> bool {
        self.case.peers.iter().zip(&self.accounts).enumerate().all(|(number, (peer, account))| {
            let never_rests = matches!(peer.server, Kind::Events(Events { source: Source::Flood, .. }));
            never_rests || account.has_client_ended.is_set() || self.lacking(number).is_none()
        })
    }

    pub(super) fn have_all_closures_ended(&self) -> bool {
        self.case.peers.iter().zip(&self.accounts).all(|(peer, account)| match &peer.server {
            Kind::Socket(socket) if matches!(socket.ending, Ending::KeepCalling(_)) => true,
            _ => account.has_closure_ended.is_set(),
        })
    }

    pub(super) async fn wait_until(&self, what: &str, condition: impl Fn() -> bool) -> TestCaseResult {
        let polling = async {
            while !condition() {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
        };
        self.in_time(what, polling).await
    }

    /// Each `publish` yields, so beside a flood on a busy machine a batch can take long. It is no hang while that goes on.
    pub(super) async fn in_time<T>(
        &self,
        what: &str,
        future: impl Future<Output = T>,
    ) -> Result<T, TestCaseError> {
        let mut future = pin!(future);
        loop {
            let published = self.published.lock().unwrap().clone();
            if let Ok(output) = tokio::time::timeout(HANG, &mut future).await {
                return Ok(output);
            }
            if published == *self.published.lock().unwrap() {
                return Err(TestCaseError::fail(format!("waited in vain for {what}")));
            }
        }
    }
}

impl Account {
    /// Describes the first shortfall.
    pub(super) fn lacking(&self, due: &Counts) -> Option<String> {
        let received = self.received.lock().unwrap();
        due.iter().find_map(|(sender, &count)| {
            let got = received.get(sender).copied().unwrap_or(0);
            (got < count).then(|| format!("{got} of {count} from {sender:?}"))
        })
    }

    pub(super) fn forbidden(&self) -> Option<&Sender> {
        self.too_late.get().filter(|sender| self.received.lock().unwrap().contains_key(sender))
    }

    pub(super) fn agrees_on_order_with(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|account| account.arrivals.lock().unwrap().clone());
        super::cases::TOPICS.iter().all(|&topic| {
            let is_of_topic = |sender: &&Sender| sender.topic == Some(topic);
            own.iter().filter(is_of_topic).zip(others.iter().filter(is_of_topic)).all(|(a, b)| a == b)
        })
    }
}
