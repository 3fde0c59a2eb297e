//! Numbers as they were written, with every digit. An `f64` would round an amount of money.

use std::cmp::Ordering;

#[derive(PartialEq, Eq)]
pub(super) struct Exact {
    is_negative: bool,
    /// With no zero at either end, so there are none for zero itself.
    digits: String,
    /// The power of ten that the digits are multiplied by.
    exponent: i64,
}

impl Exact {
    /// Reads the likes of `-1.50` and `2e3`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (number, power) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = number.strip_prefix(['-', '+']).unwrap_or(number);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let all = [whole, fraction].concat();
        if !are_digits(&all) || !are_digits(power.strip_prefix(['-', '+']).unwrap_or(power)) {
            return None;
        }
        let power = power.parse().unwrap_or(if power.starts_with('-') { i32::MIN } else { i32::MAX });
        let digits = all.trim_matches('0').to_owned();
        if digits.is_empty() {
            return Some(Self { is_negative: false, digits, exponent: 0 });
        }
        let last_zeros = all.len() - all.trim_end_matches('0').len();
        let exponent = i64::from(power) + last_zeros as i64 - fraction.len() as i64;
        Some(Self { is_negative: number.starts_with('-'), digits, exponent })
    }

    /// The digits before the point, or minus the zeros that follow it.
    fn magnitude(&self) -> i64 {
        self.digits.len() as i64 + self.exponent
    }

    /// Like `100` for `1e2`, if it is a whole number that some Rust integer could hold.
    pub(super) fn as_integer(&self) -> Option<String> {
        const LONGEST: i64 = u128::MAX.ilog10() as i64 + 1;
        let zeros = usize::try_from(self.exponent).ok().filter(|_| self.magnitude() <= LONGEST)?;
        let sign = if self.is_negative { "-" } else { "" };
        let digits = if self.digits.is_empty() { "0" } else { &self.digits };
        Some(format!("{sign}{digits}{}", "0".repeat(zeros)))
    }

    pub(super) fn compare(&self, other: &Self) -> Ordering {
        let size = |number: &Self| (!number.digits.is_empty(), number.magnitude());
        let by_size = size(self).cmp(&size(other)).then_with(|| self.digits.cmp(&other.digits));
        match (self.is_negative, other.is_negative) {
            (false, false) => by_size,
            (true, true) => by_size.reverse(),
            (true, false) => Ordering::Less,
            (false, true) => Ordering::Greater,
        }
    }

    pub(super) fn is_multiple_of(&self, step: &Self) -> bool {
        let (Ok(zeros), Ok(divisor)) =
            (usize::try_from(self.exponent - step.exponent), step.digits.parse::<u64>())
        else {
            return self.digits.is_empty();
        };
        // A `u64` has fewer than 64 factors of two or five, so further zeros change nothing.
        let digits =
            self.digits.bytes().map(|digit| digit - b'0').chain(std::iter::repeat_n(0, zeros.min(64)));
        digits.fold(0, |rest, digit| (rest * 10 + u128::from(digit)) % u128::from(divisor)) == 0
    }
}

fn are_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
