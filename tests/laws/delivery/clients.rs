//! The client's side of one connection.

use super::cases::{Kind, Pace};
use super::ledger::{Account, Ledger, Sender};
use super::site::PLEASE_PING;
use super::wires::{Item, Wire};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// More of these could fill the 1 MiB that waits for a closure which never calls `recv`.
const MAX_ACKNOWLEDGED: usize = 5000;

pub(super) struct Outcome {
    pub(super) number: usize,
    /// The close code, if the server ended the connection properly.
    pub(super) end: Option<u16>,
    pub(super) ended_at: Instant,
    pub(super) has_left: bool,
    pub(super) fault: Option<String>,
}

pub(super) async fn run(mut wire: Wire, number: usize, ledger: Arc<Ledger>) -> Outcome {
    let (peer, account) = (&ledger.case.peers[number], &ledger.accounts[number]);
    let mut outcome = Outcome { number, end: None, ended_at: Instant::now(), has_left: false, fault: None };
    let mut acknowledges = false;
    ledger.has_begun.wait().await;
    if let Kind::Socket(socket) = &peer.server {
        wire.send_texts((0..socket.burst).map(|number| number.to_string())).await;
        acknowledges = socket.acknowledges;
    }
    let mut will_pause = peer.pace == Pace::Pausing && peer.ends_by_itself();
    let mut count = 0;
    while outcome.fault.is_none() {
        if let Pace::Leaving { after, is_polite } = peer.pace
            && count == after
        {
            if is_polite {
                wire.send_close().await;
            }
            outcome.has_left = true;
            break;
        }
        if will_pause && account.has_closure_ended.is_set() {
            will_pause = false;
            tokio::time::sleep(Duration::from_millis(1200)).await;
        }
        match wire.next().await {
            None => break,
            Some(Item::End(code)) => {
                outcome.end = Some(code);
                break;
            }
            Some(Item::Pong) => *account.pongs.lock().unwrap() += 1,
            Some(Item::Message(message)) => {
                count += 1;
                outcome.fault = enter(account, &message).err();
                if message.starts_with(PLEASE_PING) {
                    wire.send_ping().await;
                }
                if acknowledges && count < MAX_ACKNOWLEDGED {
                    wire.send_texts(["thanks".to_owned()]).await;
                }
            }
        }
    }
    drop(wire);
    outcome.ended_at = Instant::now();
    account.has_client_ended.set();
    outcome
}

fn enter(account: &Account, message: &str) -> Result<(), String> {
    let (sender, number) = Sender::of(message).ok_or_else(|| format!("got {message:.40?}"))?;
    let mut received = account.received.lock().unwrap();
    let expected = received.entry(sender.clone()).or_default();
    if number != *expected {
        return Err(format!("got number {number} for {expected} from {sender:?}"));
    }
    *expected += 1;
    if sender.topic.is_some() {
        account.arrivals.lock().unwrap().push(sender);
    }
    Ok(())
}
