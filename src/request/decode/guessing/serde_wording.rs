//! All that the decoder reads from the wording of serde's errors, which serde does not promise to keep.
//!
//! For `#[serde(flatten)]` and for untagged and internally tagged enums, serde first takes every value as it comes, and
//! asks for a type only of its own copy. The wording of that failure is then the one way to learn the type.

/// The type that serde wanted in place of a text.
#[derive(Debug, PartialEq)]
pub(super) enum Wanted<'a> {
    List,
    Switch,
    Float,
    Integer { rust_type: &'a str, bits: u32 },
}

/// `expected` is how one of serde's own types describes itself.
pub(super) fn wanted(expected: &str) -> Option<Wanted<'_>> {
    Some(match expected.strip_prefix("a nonzero ").unwrap_or(expected) {
        "a sequence" => Wanted::List,
        "a boolean" => Wanted::Switch,
        "f32" | "f64" => Wanted::Float,
        rust_type => {
            let bits = rust_type.strip_prefix(['u', 'i'])?.replace("size", "64").parse().ok()?;
            Wanted::Integer { rust_type, bits }
        }
    })
}

/// Whether a message says that no variant of an untagged enum has fitted.
pub(crate) fn is_no_variant(message: &str) -> bool {
    message.starts_with("data did not match any variant")
}

#[cfg(test)]
mod tests {
    use super::{Wanted, is_no_variant, wanted};
    use serde::de::value::{Error, StrDeserializer};
    use serde::de::{Deserialize, DeserializeOwned};

    fn complaint<T: DeserializeOwned>() -> String {
        Deserialize::deserialize(StrDeserializer::<Error>::new("text"))
            .map(|_: T| ())
            .unwrap_err()
            .to_string()
    }

    #[test]
    fn serde_still_words_the_types_that_it_expects_as_the_decoder_reads_them() {
        for (complaint, expected) in [
            (complaint::<Vec<u8>>(), Wanted::List),
            (complaint::<bool>(), Wanted::Switch),
            (complaint::<f32>(), Wanted::Float),
            (complaint::<f64>(), Wanted::Float),
            (complaint::<i8>(), Wanted::Integer { rust_type: "i8", bits: 8 }),
            (complaint::<usize>(), Wanted::Integer { rust_type: "usize", bits: 64 }),
            (complaint::<std::num::NonZeroU32>(), Wanted::Integer { rust_type: "u32", bits: 32 }),
        ] {
            assert_eq!(wanted(complaint.split_once(", expected ").unwrap().1), Some(expected), "{complaint}");
        }
    }

    #[test]
    fn serde_still_words_an_untagged_enums_failure_as_the_decoder_reads_it() {
        #[derive(serde::Deserialize)]
        #[serde(untagged)]
        enum Untagged {
            Nothing,
        }
        assert!(is_no_variant(&complaint::<Untagged>()));
    }
}
