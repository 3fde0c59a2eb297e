//! What the closures, the clients and the handlers of one case do.

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};

#[derive(Clone, Debug)]
pub(super) struct Case {
    pub(super) peers: Vec<Peer>,
    /// What a handler publishes in a loop, to each topic.
    pub(super) news: Vec<(usize, Batch)>,
    /// What the handler that stops the server publishes first.
    pub(super) last_news: Vec<(usize, Batch)>,
    pub(super) stop: Stop,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stop {
    WhenAllHasArrived,
    /// Once all is sent.
    Late,
    /// While the closures are still at work.
    Early,
}

/// So many messages, each with so many bytes of padding.
#[derive(Clone, Copy, Debug)]
pub(super) struct Batch {
    pub(super) count: usize,
    pub(super) len: usize,
}

/// Both ends of one connection.
#[derive(Clone, Debug)]
pub(super) struct Peer {
    pub(super) server: Kind,
    pub(super) pace: Pace,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Socket(Socket),
    Events(Events),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Pace {
    Quick,
    /// It reads in small pieces, through a small buffer.
    Slow,
    /// It is slow, and takes a break of over a second once its closure has returned.
    Pausing,
    /// It leaves after so many messages, with a close frame or without.
    Leaving {
        after: usize,
        is_polite: bool,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Socket {
    pub(super) forwards: Vec<usize>,
    /// What another task sends meanwhile.
    pub(super) heartbeat: Option<Batch>,
    /// How many messages the client writes at once.
    pub(super) burst: usize,
    /// The client answers each message.
    pub(super) acknowledges: bool,
    pub(super) steps: Vec<Step>,
    pub(super) ending: Ending,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    Send(Batch),
    Publish(usize, Batch),
    /// Receives the client's burst, and sends each message back.
    Echo,
    /// The same, but publishes each.
    Chat(usize),
    /// Loops on a free mutex until the client has all that is due, and a pong.
    Busy,
    /// Sends large messages for as long.
    Flood,
    /// Sends a batch while another `send` of the closure waits unpolled, as in a branch of a `select!`.
    Interrupt(Batch),
    /// Cancels each `send` that is not ready at once, and tries it again.
    Retry(Batch),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Return,
    Fail,
    ReceiveAll,
    WaitUntilClosed,
    /// A `select!` over a timer and `recv` that does not leave on `None`.
    IgnoreNone,
    /// Once the socket has closed, it loops on one call and ignores the result.
    KeepCalling(Call),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Call {
    Recv,
    Send,
    Closed,
    Publish,
}

#[derive(Clone, Debug)]
pub(super) struct Events {
    pub(super) source: Source,
    pub(super) is_http2: bool,
    /// Middleware puts the body into another, and that into a new response.
    pub(super) is_wrapped: bool,
    pub(super) until: Option<Until>,
}

/// A future for `until`, which ends between two batches.
#[derive(Clone, Copy, Debug)]
pub(super) struct Until {
    pub(super) before: Batch,
    pub(super) after: Batch,
    pub(super) waits: Wait,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Wait {
    Signal,
    /// After the signal, it sleeps and sends a farewell.
    SignalAndFarewell,
    /// It reads a topic of its own up to a last message, which follows others.
    LastMessage,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Source {
    IntoSse(usize),
    /// `Sse::new` of a subscription.
    Stream(usize),
    Channel(Batch),
    /// A channel whose sender never rests.
    Flood,
}

pub(super) const TOPICS: [usize; 2] = [0, 1];
/// What stands for a close code at the proper end of an event stream.
pub(super) const END_OF_STREAM: u16 = 0;

impl Peer {
    pub(super) fn topics(&self) -> Vec<usize> {
        match &self.server {
            Kind::Socket(socket) => socket.forwards.clone(),
            Kind::Events(Events { source: Source::IntoSse(topic) | Source::Stream(topic), .. }) => {
                vec![*topic]
            }
            Kind::Events(_) => Vec::new(),
        }
    }

    /// Whether the server ends the connection without a stop.
    pub(super) fn ends_by_itself(&self) -> bool {
        match &self.server {
            Kind::Socket(socket) => matches!(socket.ending, Ending::Return | Ending::Fail),
            Kind::Events(events) => events.until.is_some(),
        }
    }

    pub(super) fn close_codes(&self, stop: Stop) -> Vec<u16> {
        let Kind::Socket(socket) = &self.server else { return vec![END_OF_STREAM] };
        let own = match socket.ending {
            Ending::Return => 1000,
            Ending::Fail => 1008,
            _ => 1001,
        };
        if stop == Stop::Early { vec![own, 1001] } else { vec![own] }
    }
}

fn batch() -> impl Strategy<Value = Batch> {
    let sizes = [(1, 0), (3, 10), (20, 200), (300, 0), (10, 32 << 10), (1, 200_000)];
    select(sizes.to_vec()).prop_map(|(count, len)| Batch { count, len })
}

fn topic() -> impl Strategy<Value = usize> {
    select(&TOPICS[..])
}

fn socket() -> impl Strategy<Value = Socket> {
    let step = prop_oneof![
        2 => batch().prop_map(Step::Send),
        2 => (topic(), batch()).prop_map(|(topic, batch)| Step::Publish(topic, batch)),
        1 => Just(Step::Echo),
        1 => topic().prop_map(Step::Chat),
        1 => Just(Step::Busy),
        1 => Just(Step::Flood),
        1 => batch().prop_map(Step::Interrupt),
        1 => batch().prop_map(Step::Retry),
    ];
    let ending = prop_oneof![
        4 => select(vec![Ending::Return, Ending::Fail]),
        4 => select(vec![Ending::ReceiveAll, Ending::WaitUntilClosed, Ending::IgnoreNone]),
        1 => select(vec![Call::Recv, Call::Send, Call::Closed, Call::Publish]).prop_map(Ending::KeepCalling),
    ];
    let client = (select(&[0, 1, 300][..]), any::<bool>());
    (subsequence(&TOPICS, 0..=2), option::of(batch()), client, vec(step, 0..4), ending).prop_map(
        |(forwards, heartbeat, (burst, acknowledges), steps, ending)| Socket {
            forwards,
            heartbeat,
            burst,
            acknowledges,
            steps,
            ending,
        },
    )
}

fn events() -> impl Strategy<Value = Events> {
    let source = prop_oneof![
        3 => topic().prop_map(Source::IntoSse),
        1 => topic().prop_map(Source::Stream),
        2 => batch().prop_map(Source::Channel),
        1 => Just(Source::Flood),
    ];
    let waits = select(vec![Wait::Signal, Wait::SignalAndFarewell, Wait::LastMessage]);
    let until = (batch(), batch(), waits).prop_map(|(before, after, waits)| Until { before, after, waits });
    (source, any::<bool>(), any::<bool>(), option::weighted(0.3, until))
        .prop_map(|(source, is_http2, is_wrapped, until)| Events { source, is_http2, is_wrapped, until })
}

fn peer() -> impl Strategy<Value = Peer> {
    let server = prop_oneof![2 => socket().prop_map(Kind::Socket), 1 => events().prop_map(Kind::Events)];
    let leaving = (select(&[0, 1, 50][..]), any::<bool>());
    let pace = prop_oneof![
        8 => Just(Pace::Quick),
        3 => Just(Pace::Slow),
        1 => Just(Pace::Pausing),
        4 => leaving.prop_map(|(after, is_polite)| Pace::Leaving { after, is_polite }),
    ];
    (server, pace).prop_map(|(server, pace)| Peer { server, pace })
}

pub(super) fn cases() -> impl Strategy<Value = Case> {
    let news = |most| vec((topic(), batch()), 0..=most);
    let stop = select(vec![Stop::WhenAllHasArrived, Stop::Late, Stop::Early]);
    (vec(peer(), 1..6), news(2), news(1), stop).prop_map(|(peers, news, last_news, stop)| Case {
        peers,
        news,
        last_news,
        stop,
    })
}
