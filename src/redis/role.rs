//! Noticing that a failover has made the server a replica. It then refuses writes, but not `PUBLISH`.

use redis::{Cmd, FromRedisValue, ParsingError, RedisError, Value};
use std::collections::HashMap;

const DEMOTED: &str = "the server has become a replica";

/// `ROLE` and `INFO` need rights that a limited user lacks, and `HELLO` needs none.
pub(super) fn question() -> Cmd {
    redis::cmd("HELLO")
}

#[derive(PartialEq)]
pub(super) struct Role {
    is_replica: bool,
}

impl FromRedisValue for Role {
    fn from_redis_value(answer: Value) -> Result<Self, ParsingError> {
        let role = HashMap::<String, Value>::from_redis_value(answer)?.remove("role");
        Ok(Self {
            is_replica: role.map(String::from_redis_value).transpose()?.is_some_and(|role| role == "replica"),
        })
    }
}

/// The same answer, which is a failure if it is a replica's.
pub(super) struct Primary;

impl FromRedisValue for Primary {
    fn from_redis_value(answer: Value) -> Result<Self, ParsingError> {
        if Role::from_redis_value(answer)?.is_replica { Err(DEMOTED.into()) } else { Ok(Self) }
    }
}

pub(super) fn is_from_replica(error: &RedisError) -> bool {
    error.code() == Some("READONLY") || error.to_string().contains(DEMOTED)
}
