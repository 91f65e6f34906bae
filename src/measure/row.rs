//! One line of results.

use serde_json::{Map, Value};

/// Named values, in order. A row that was just measured and one that any release has saved are the
/// same thing, so tables, plots and comparisons serve both, and do without a key that is absent.
#[derive(Clone, Debug, Default)]
pub(crate) struct Row(pub Map<String, Value>);

impl Row {
    /// Empty unless `value` is an object.
    pub fn of(value: &Value) -> Self {
        Self(value.as_object().cloned().unwrap_or_default())
    }

    pub fn with(self, key: &str, value: impl Into<Value>) -> Self {
        self.with_value(key, value.into())
    }

    fn with_value(mut self, key: &str, value: Value) -> Self {
        self.0.insert(key.into(), value);
        self
    }

    /// Adds the median of some timings as `key`, and the extremes as `key_min` and `key_max`.
    pub fn with_spread(self, key: &str, mut values: Vec<f64>) -> Self {
        values.sort_by(f64::total_cmp);
        self.with(key, values.get(values.len() / 2).copied())
            .with(&format!("{key}_min"), values.first().copied())
            .with(&format!("{key}_max"), values.last().copied())
    }

    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn get(&self, key: &str) -> &Value {
        self.0.get(key).unwrap_or(&Value::Null)
    }

    pub fn has(&self, key: &str) -> bool {
        !self.get(key).is_null()
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.get(key).as_f64()
    }

    /// The least and the most of [`Self::with_spread`].
    pub fn extremes(&self, key: &str) -> Option<(f64, f64)> {
        self.number(&format!("{key}_min")).zip(self.number(&format!("{key}_max")))
    }

    /// The distance between the extremes, as a share of the median.
    pub fn spread(&self, key: &str) -> Option<f64> {
        let (least, most) = self.extremes(key)?;
        Some((most - least) / self.number(key)?)
    }

    /// Any value as text, which is empty if it is absent. 2 and 2.0 read the same.
    pub fn text(&self, key: &str) -> String {
        match (self.get(key), self.number(key)) {
            (_, Some(number)) => number.to_string(),
            (Value::Null, _) => String::new(),
            (Value::String(text), _) => text.clone(),
            (other, _) => other.to_string(),
        }
    }

    /// The strings of a list.
    pub fn texts(&self, key: &str) -> Vec<&str> {
        self.get(key).as_array().into_iter().flatten().filter_map(Value::as_str).collect()
    }

    /// The objects of a list.
    pub fn rows(&self, key: &str) -> Vec<Self> {
        self.get(key).as_array().into_iter().flatten().map(Self::of).collect()
    }

    pub fn part(&self, key: &str) -> Self {
        Self::of(self.get(key))
    }
}

impl From<Row> for Value {
    fn from(row: Row) -> Self {
        Self::Object(row.0)
    }
}
