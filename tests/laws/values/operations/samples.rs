//! Values that mostly follow a schema, and now and then slip.

use fastrand::Rng;
use sitelet::{Value, json};

pub(super) struct Sampler<'a> {
    pub(super) document: &'a Value,
    pub(super) rng: Rng,
}

impl Sampler<'_> {
    fn pick(&mut self, choices: &Value) -> Value {
        self.rng.choice(choices.as_array().unwrap()).unwrap().clone()
    }

    fn slips(&mut self) -> bool {
        self.rng.u8(..20) == 0
    }

    /// A slip is never a list, which serde may read into a struct.
    pub(super) fn sample(&mut self, schema: &Value, depth: usize) -> Value {
        if depth > 12 || self.slips() {
            return self.pick(&json!([null, true, 7, -1, 0.5, 2.0, "Small", "x", {}, {"n": 1}]));
        }
        let mut value = self.of_type(schema, depth);
        let referred = schema["$ref"].as_str().and_then(|reference| self.document.pointer(&reference[1..]));
        let mut parts: Vec<Value> =
            referred.into_iter().chain(schema["allOf"].as_array().into_iter().flatten()).cloned().collect();
        if let Some(variants) = schema.get("oneOf").or(schema.get("anyOf")) {
            parts.push(self.pick(variants));
            parts.extend(self.slips().then(|| self.pick(variants)));
        }
        for part in parts {
            match (&mut value, self.sample(&part, depth + 1)) {
                (Value::Object(members), Value::Object(more)) => members.extend(more),
                (_, other) => value = other,
            }
        }
        value
    }

    fn of_type(&mut self, schema: &Value, depth: usize) -> Value {
        if let Some(only) = schema.get("const") {
            return only.clone();
        }
        if let Some(choices) = schema.get("enum") {
            return self.pick(choices);
        }
        let kind =
            if schema["type"].is_array() { self.pick(&schema["type"]) } else { schema["type"].clone() };
        match kind.as_str() {
            Some("null") => Value::Null,
            Some("boolean") => self.rng.bool().into(),
            Some("integer") if self.slips() => self.pick(&json!([0, 10, 256, -1, i64::MAX, u64::MAX, 1e10])),
            Some("integer") => self.pick(&json!([1, 2, 9, 3.0])),
            Some("number") => self.pick(&json!([0, 1.0, -19.99, 1e300])),
            Some("string") => self.pick(&json!(["a", "7", "1.0", "é&\"", " b ", "c,d", "", "long"])),
            Some("array") => self.list(schema, depth),
            Some("object") => self.object(schema, depth),
            _ => self.pick(&json!([null, 1.0, "a", [2.0], {"n": 3.0}])),
        }
    }

    fn list(&mut self, schema: &Value, depth: usize) -> Value {
        let len = schema["minItems"].as_u64().filter(|_| !self.slips()).unwrap_or(self.rng.u64(..4));
        let item = |index: usize| schema["prefixItems"].get(index).unwrap_or(&schema["items"]);
        (0..len as usize).map(|index| self.sample(item(index), depth + 1)).collect()
    }

    fn object(&mut self, schema: &Value, depth: usize) -> Value {
        let mut object = json!({});
        for (name, property) in schema["properties"].as_object().into_iter().flatten() {
            let is_required = schema["required"].as_array().is_some_and(|names| names.contains(&json!(name)));
            if if is_required { !self.slips() } else { self.rng.bool() } {
                object[name] = self.sample(property, depth + 1);
            }
        }
        if schema["additionalProperties"].is_object() || self.slips() {
            object["unknown"] = self.sample(&schema["additionalProperties"], depth + 1);
        }
        object
    }
}
