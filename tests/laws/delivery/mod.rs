//! To a client that stays and reads, each message that `send` or `publish` accepted arrives once and in order.
//! No closure holds up other senders, requests or pings.
//!
//! The server has a runtime of its own, so the clients notice if it hangs. Every sender numbers its messages and
//! counts those that were accepted, and each client is compared with those counts. No case comes near the limits at
//! which a subscriber may miss messages.

mod cases;
mod clients;
mod ledger;
mod site;
mod wires;

use cases::{Case, Stop};
use clients::Outcome;
use ledger::Ledger;
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;
use sitelet::{Server, StartError};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::runtime::Builder;
use tokio::sync::oneshot;
use tokio::task::JoinSet;

type Stopped = Result<(), StartError>;

#[test]
fn every_accepted_message_arrives_on_one_thread() {
    crate::check(60, cases::cases(), async |case| law(1, case).await);
}

#[test]
fn every_accepted_message_arrives_on_two_threads() {
    crate::check(60, cases::cases(), async |case| law(2, case).await);
}

async fn law(threads: usize, case: Case) -> TestCaseResult {
    let ledger = Arc::new(Ledger::new(case));
    let result = run(threads, &ledger).await;
    // This frees the closures that would otherwise go on for ever, even if they have hung the server.
    ledger.is_over.set();
    result
}

async fn run(threads: usize, ledger: &Arc<Ledger>) -> TestCaseResult {
    let (address, mut has_stopped) = start_server(threads, ledger).await;
    let mut clients = JoinSet::new();
    for (number, peer) in ledger.case.peers.iter().enumerate() {
        let wire = ledger.in_time("a handshake", wires::open(address, number, peer)).await?;
        clients.spawn(clients::run(wire, number, Arc::clone(ledger)));
    }
    ledger.has_begun.set();
    ledger.in_time("the handler that publishes", wires::get(address, "/publish")).await?;

    if ledger.case.stop != Stop::Early {
        ledger.wait_until("every step to be done", || ledger.are_all_steps_done()).await?;
        ledger.in_time("an ordinary request", wires::get(address, "/ping")).await?;
        ledger.wait_until("the connections that end by themselves", || ledger.have_all_due_ended()).await?;
        ledger.in_time("a request beside the closures that go on", wires::get(address, "/ping")).await?;
    }
    if ledger.case.stop == Stop::WhenAllHasArrived {
        ledger.wait_until("every message to arrive", || ledger.have_all_caught_up()).await?;
    }
    ledger.in_time("the handler that stops", wires::get(address, "/stop")).await?;

    for outcome in ledger.in_time("the connections to end at the stop", clients.join_all()).await? {
        judge(ledger, &outcome)?;
    }
    ledger.in_time("the stop", &mut has_stopped).await?.unwrap().unwrap();
    ledger.wait_until("the closures to end", || ledger.have_all_closures_ended()).await
}

async fn start_server(threads: usize, ledger: &Arc<Ledger>) -> (SocketAddr, oneshot::Receiver<Stopped>) {
    let ((bound, address), (stopped, has_stopped)) = (oneshot::channel(), oneshot::channel());
    let ledger = Arc::clone(ledger);
    std::thread::spawn(move || {
        let runtime = match threads {
            1 => Builder::new_current_thread().enable_all().build(),
            _ => Builder::new_multi_thread().worker_threads(threads).enable_all().build(),
        };
        runtime.unwrap().block_on(async {
            let server = Server::bind(site::site(&ledger).build().unwrap(), "127.0.0.1:0").await.unwrap();
            bound.send(server.local_addr()).unwrap();
            tokio::spawn(async move { stopped.send(server.run().await) });
            ledger.is_over.wait().await;
        });
    });
    (address.await.unwrap(), has_stopped)
}

fn judge(ledger: &Ledger, outcome: &Outcome) -> TestCaseResult {
    let (number, account) = (outcome.number, &ledger.accounts[outcome.number]);
    prop_assert!(outcome.fault.is_none(), "client {number}: {}", outcome.fault.as_ref().unwrap());
    for other in &ledger.accounts {
        prop_assert!(account.agrees_on_order_with(other), "client {number} got a topic in another order");
    }
    prop_assert_eq!(account.forbidden(), None, "client {} got a message from after `until`", number);
    if outcome.has_left || may_have_been_cut_by_the_stop(ledger, outcome) {
        return Ok(());
    }
    prop_assert_eq!(ledger.lacking(number), None, "client {} lacks a message", number);
    prop_assert!(outcome.end.is_some(), "client {number} was cut off");
    let codes = ledger.case.peers[number].close_codes(ledger.case.stop);
    prop_assert!(codes.contains(&outcome.end.unwrap()), "client {number} got {:?}", outcome.end);
    Ok(())
}

/// A stop gives up a client that seems to have stalled, after half a second at the earliest. On a busy machine any can.
fn may_have_been_cut_by_the_stop(ledger: &Ledger, outcome: &Outcome) -> bool {
    let is_late = |stopped: &Instant| outcome.ended_at >= *stopped + Duration::from_millis(500);
    outcome.end.is_none() && ledger.stopped_at.get().is_some_and(is_late)
}
