//! The server's side of a case.

use super::cases::{Batch, Call, Ending, Events, Kind, Socket, Source, Step, Until, Wait};
use super::ledger::{Counts, Ledger, Sender};
use sitelet::{
    Body, Config, Context, Delivery, Error, Message, Reply, Response, Result, Site, Sse, SseSender, Topics,
    WebSocket, WebSocketSender,
};
use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::time::{Duration, Instant};
use tokio::sync::oneshot;

/// A client pings when it gets a message from the sender of this name.
pub(super) const PLEASE_PING: &str = "please ping";
const ONE: Batch = Batch { count: 1, len: 0 };
const CHUNK: Batch = Batch { count: 1, len: 32 << 10 };

pub(super) fn site(ledger: &Arc<Ledger>) -> Site {
    let mut config = Config::default();
    // Whatever waits for one of these is a hang.
    let hour = Duration::from_secs(3600);
    (config.io_timeout, config.shutdown_timeout, config.websocket_ping) = (hour, hour, hour);
    let mut site = Site::new();
    site.configure(config).state(Arc::clone(ledger));
    site.get("/ping", async |_| "pong");
    site.get("/socket/<number>", open_socket);
    site.get("/events/<number>", open_events);
    site.get("/publish", async |cx| {
        let books = Books::of(cx)?;
        for (topic, batch) in &books.ledger.case.news {
            books.send("handler", &Outlet::Topic(*topic), *batch).await?;
        }
        Ok(())
    });
    site.get("/stop", async |cx| {
        let books = Books::of(cx)?;
        for (topic, batch) in &books.ledger.case.last_news {
            books.send("handler", &Outlet::Topic(*topic), *batch).await?;
        }
        (0..books.ledger.accounts.len()).for_each(|number| books.ledger.note_end(number));
        books.ledger.stopped_at.set(Instant::now()).unwrap();
        cx.server().unwrap().stop();
        Ok(())
    });
    site
}

#[derive(Clone)]
enum Outlet {
    Topic(usize),
    Socket(usize, WebSocketSender),
    Channel(usize, SseSender),
}

/// Sends numbered messages, and enters those that were accepted.
#[derive(Clone)]
struct Books {
    ledger: Arc<Ledger>,
    topics: Topics,
}

impl Books {
    fn of(cx: &Context) -> Result<Self> {
        Ok(Self { ledger: Arc::clone(&*cx.state::<Arc<Ledger>>()?), topics: cx.topics().clone() })
    }

    async fn send(&self, name: &str, outlet: &Outlet, batch: Batch) -> Result<()> {
        let (topic, counts) = match outlet {
            Outlet::Topic(topic) => (Some(*topic), &self.ledger.published),
            Outlet::Socket(number, _) | Outlet::Channel(number, _) => {
                (None, &self.ledger.accounts[*number].sent)
            }
        };
        self.send_as(&Sender { name: name.into(), topic }, outlet, batch, counts).await
    }

    async fn send_as(
        &self,
        sender: &Sender,
        outlet: &Outlet,
        batch: Batch,
        counts: &Mutex<Counts>,
    ) -> Result<()> {
        for _ in 0..batch.count {
            let number = counts.lock().unwrap().get(sender).copied().unwrap_or(0);
            let message = sender.message(number, batch.len);
            match outlet {
                Outlet::Topic(topic) => self.topics.publish(topic.to_string(), message).await?,
                Outlet::Socket(_, socket) => socket.send(message).await?,
                Outlet::Channel(_, channel) => channel.send(message).await?,
            }
            counts.lock().unwrap().insert(sender.clone(), number + 1);
        }
        Ok(())
    }
}

async fn open_socket(cx: &mut Context) -> Result<Response> {
    let (books, number): (_, usize) = (Books::of(cx)?, cx.param("number")?);
    let Kind::Socket(plan) = books.ledger.case.peers[number].server.clone() else { unreachable!() };
    let mut subscriptions = Vec::new();
    for topic in &plan.forwards {
        subscriptions.push(books.topics.subscribe(topic.to_string()).await);
    }
    cx.websocket(async move |socket| {
        subscriptions.into_iter().for_each(|subscription| socket.forward(subscription));
        let ledger = Arc::clone(&books.ledger);
        ledger.has_begun.wait().await;
        let result = Closure { outlet: Outlet::Socket(number, socket.sender()), socket, books, number, plan }
            .run()
            .await;
        ledger.note_end(number);
        ledger.accounts[number].has_closure_ended.set();
        result
    })
}

struct Closure {
    socket: WebSocket,
    outlet: Outlet,
    books: Books,
    number: usize,
    plan: Socket,
}

impl Closure {
    async fn run(mut self) -> Result<()> {
        if let Some(batch) = self.plan.heartbeat {
            let (books, outlet) = (self.books.clone(), self.outlet.clone());
            tokio::spawn(async move { books.send("heartbeat", &outlet, batch).await });
        }
        let mut burst = 0..self.plan.burst;
        for step in self.plan.steps.clone() {
            // A step fails only because the socket has closed.
            let _ = self.take(step, &mut burst).await;
        }
        self.books.ledger.accounts[self.number].are_steps_done.set();
        self.end().await
    }

    /// `burst` is the part of the client's burst that has not been received yet.
    async fn take(&mut self, step: Step, burst: &mut std::ops::Range<usize>) -> Result<()> {
        let name = format!("closure {}", self.number);
        match step {
            Step::Send(batch) => self.books.send(&name, &self.outlet, batch).await?,
            Step::Publish(topic, batch) => self.books.send(&name, &Outlet::Topic(topic), batch).await?,
            Step::Echo | Step::Chat(_) => {
                let outlet =
                    if let Step::Chat(topic) = step { Outlet::Topic(topic) } else { self.outlet.clone() };
                for expected in burst {
                    let Some(message) = self.socket.recv().await else { break };
                    assert_eq!(message, Message::Text(expected.to_string()));
                    self.books.send(&name, &outlet, ONE).await?;
                }
            }
            Step::Busy => {
                let (others_had_a_turn, mutex) =
                    (self.others_had_a_turn().await?, tokio::sync::Mutex::new(()));
                while !others_had_a_turn() {
                    drop(mutex.lock().await);
                }
            }
            Step::Interrupt(batch) => {
                let mut download =
                    pin!(self.books.send("download", &self.outlet, Batch { count: 10, ..CHUNK }));
                let first_poll = poll_once(&mut download).await?;
                self.books.send(&name, &self.outlet, batch).await?;
                if first_poll.is_pending() {
                    download.await?;
                }
            }
            Step::Retry(batch) => {
                for _ in 0..batch.count {
                    let send = || self.books.send(&name, &self.outlet, Batch { count: 1, ..batch });
                    while poll_once(send()).await?.is_pending() {
                        tokio::task::yield_now().await;
                    }
                }
            }
            Step::Flood => {
                let others_had_a_turn = self.others_had_a_turn().await?;
                while !others_had_a_turn() {
                    self.books.send(&name, &self.outlet, CHUNK).await?;
                }
            }
        }
        Ok(())
    }

    /// Tells whether the client has a pong, the start of the heartbeat, and all that is due by now.
    async fn others_had_a_turn(&self) -> Result<impl Fn() -> bool + use<>> {
        self.books.send(PLEASE_PING, &self.outlet, ONE).await?;
        let (ledger, number) = (Arc::clone(&self.books.ledger), self.number);
        let mut due = ledger.due(number);
        let pings = due[&Sender { name: PLEASE_PING.into(), topic: None }];
        if self.plan.heartbeat.is_some() {
            due.entry(Sender { name: "heartbeat".into(), topic: None }).or_insert(1);
        }
        Ok(move || {
            let account = &ledger.accounts[number];
            let has_all = account.lacking(&due).is_none() && *account.pongs.lock().unwrap() >= pings;
            has_all || account.has_client_ended.is_set() || ledger.is_over.is_set()
        })
    }

    async fn end(mut self) -> Result<()> {
        let ledger = Arc::clone(&self.books.ledger);
        match self.plan.ending {
            Ending::Return => {}
            Ending::Fail => return Err(Error::new(400, "the closure has had enough")),
            Ending::ReceiveAll => while self.socket.recv().await.is_some() {},
            Ending::WaitUntilClosed => self.socket.closed().await,
            Ending::IgnoreNone => {
                let mut ticks = tokio::time::interval(Duration::from_millis(20));
                ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
                while !ledger.is_over.is_set() {
                    tokio::select! {
                        _ = ticks.tick() => self.books.send("timer", &self.outlet, ONE).await?,
                        _ = self.socket.recv() => {}
                    }
                }
            }
            Ending::KeepCalling(call) => {
                while self.socket.recv().await.is_some() {}
                while !ledger.is_over.is_set() {
                    match call {
                        Call::Recv => _ = self.socket.recv().await,
                        Call::Send => _ = self.books.send("careless", &self.outlet, ONE).await,
                        Call::Closed => self.socket.closed().await,
                        Call::Publish => _ = self.books.topics.publish("nobody listens", ()).await,
                    }
                }
            }
        }
        Ok(())
    }
}

async fn poll_once(future: impl Future<Output = Result<()>>) -> Result<Poll<()>> {
    let mut future = pin!(future);
    Ok(poll_fn(|task| Poll::Ready(future.as_mut().poll(task))).await?)
}

async fn open_events(cx: &mut Context) -> Result<Response> {
    let (books, number): (_, usize) = (Books::of(cx)?, cx.param("number")?);
    let Kind::Events(plan) = books.ledger.case.peers[number].server.clone() else { unreachable!() };
    let (outlet, mut stream) = match plan.source {
        Source::IntoSse(topic) => {
            (Outlet::Topic(topic), books.topics.subscribe(topic.to_string()).await.into_sse())
        }
        Source::Stream(topic) => {
            (Outlet::Topic(topic), Sse::new(books.topics.subscribe(topic.to_string()).await))
        }
        Source::Channel(_) | Source::Flood => {
            let (sender, stream) = Sse::channel();
            (Outlet::Channel(number, sender), stream)
        }
    };
    let (end, ended) = oneshot::channel::<oneshot::Sender<()>>();
    if let Some(until) = plan.until {
        let (books, outlet) = (books.clone(), outlet.clone());
        let mut control = books.topics.subscribe(format!("control {number}")).await;
        stream = stream.until(async move {
            if until.waits == Wait::LastMessage {
                while control.recv().await != Delivery::Message("last".into()) {}
                return;
            }
            let _dropped_at_the_end = ended.await;
            if until.waits == Wait::SignalAndFarewell {
                tokio::time::sleep(Duration::from_millis(1)).await;
                let _ = books.send(&format!("farewell {number}"), &outlet, ONE).await;
            }
        });
    }
    let mut response = stream.into_response();
    if plan.is_wrapped {
        let (head, body) = response.into_parts();
        response = Response::new(Body::from_stream(body));
        *response.headers_mut() = head.headers;
    }
    tokio::spawn(async move {
        let account = &books.ledger.accounts[number];
        books.ledger.has_begun.wait().await;
        // It fails only because the stream has ended.
        let _ = feed(&books, number, &plan, &outlet, end).await;
        account.are_steps_done.set();
        if let Outlet::Channel(_, sender) = outlet {
            sender.closed().await;
        }
        account.has_closure_ended.set();
    });
    Ok(response)
}

async fn feed(
    books: &Books,
    number: usize,
    plan: &Events,
    outlet: &Outlet,
    end: oneshot::Sender<oneshot::Sender<()>>,
) -> Result<()> {
    let (name, account) = (format!("task {number}"), &books.ledger.accounts[number]);
    if let Source::Channel(batch) = plan.source {
        books.send(&name, outlet, batch).await?;
    }
    if let Some(Until { before, after, waits }) = plan.until {
        let control = format!("control {number}");
        // Its yield is left out, so that the future may find both messages waiting.
        let _ = poll_once(books.topics.publish(&control, "not yet")).await?;
        books.send(&name, outlet, before).await?;
        books.ledger.note_end(number);
        let _ = poll_once(books.topics.publish(&control, "last")).await?;
        let (dropped_at_the_end, has_ended) = oneshot::channel();
        let _ = end.send(dropped_at_the_end);
        if waits == Wait::SignalAndFarewell {
            let _ = has_ended.await;
        }
        let topic = if let Outlet::Topic(topic) = outlet { Some(*topic) } else { None };
        let too_late = account.too_late.get_or_init(|| Sender { name: format!("late {number}"), topic });
        // A topic's other subscribers must still get these, and a channel must refuse them.
        let counts = if topic.is_some() { &books.ledger.published } else { &account.sent };
        books.send_as(too_late, outlet, after, counts).await?;
    } else if let Source::Flood = plan.source {
        account.are_steps_done.set();
        loop {
            books.send(&name, outlet, Batch { count: 1, len: 2000 }).await?;
        }
    }
    Ok(())
}
