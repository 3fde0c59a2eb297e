//! An operation's guards.

use super::Writer;
use super::components::insert_once;
use crate::api::contract::Contract;
use serde_json::{Map, Value};

impl Writer {
    /// The ways to get in, each with all the schemes that it takes. None at all says that the operation is open on purpose.
    pub(super) fn security(&mut self, contract: &Contract) -> Value {
        let mut ways = vec![Map::new()];
        for guard in &contract.guards {
            let mut longer = Vec::new();
            for scheme in guard.schemes() {
                let name = insert_once(&mut self.schemes, scheme.name(), scheme.described());
                let scopes = if scheme.has_scopes() { &contract.scopes[..] } else { &[] };
                for mut way in ways.clone() {
                    way.insert(name.clone(), scopes.into());
                    longer.extend((!longer.contains(&way)).then_some(way));
                }
            }
            if guard.is_optional {
                longer.append(&mut ways);
            }
            ways = longer;
        }
        if contract.guards.is_empty() { Value::Array(Vec::new()) } else { ways.into() }
    }
}
