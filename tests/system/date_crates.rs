//! The date rules' results, read by the crates that applications use.

use crate::fixtures::client;
use serde::de::DeserializeOwned;
use sitelet::{Rule, Rules};
use std::fmt::Display;

#[derive(serde::Deserialize)]
struct Booking<D, T, B> {
    day: D,
    times: Vec<T>,
    both: B,
}

async fn read<D, T, B>() -> String
where
    D: DeserializeOwned + Display + 'static,
    T: DeserializeOwned + Display + 'static,
    B: DeserializeOwned + Display + 'static,
{
    let client = client(|site| {
        site.get("/", async |cx| {
            let rules = Rules::new()
                .field("day", Rule::date())
                .field("times[]", Rule::time())
                .field("both", Rule::datetime());
            let booking: Booking<D, T, B> = cx.validate_as(&rules).await?;
            Ok(format!("{} {} {}", booking.day, booking.times[0], booking.both))
        });
    });
    client.get("/?day=2026-12-18&times[]=19:05&both=2026-12-18T14:30").send().await.unwrap().text()
}

#[tokio::test]
async fn chrono_jiff_and_time_read_dates_and_times() {
    use {chrono::naive::*, jiff::civil};
    assert_eq!(
        read::<NaiveDate, NaiveTime, NaiveDateTime>().await,
        "2026-12-18 19:05:00 2026-12-18 14:30:00"
    );
    assert_eq!(
        read::<civil::Date, civil::Time, civil::DateTime>().await,
        "2026-12-18 19:05:00 2026-12-18T14:30:00"
    );
    assert_eq!(
        read::<time::Date, time::Time, time::PrimitiveDateTime>().await,
        "2026-12-18 19:05:00.0 2026-12-18 14:30:00.0"
    );
}
