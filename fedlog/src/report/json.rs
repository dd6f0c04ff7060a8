//! Findings as JSON.

use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::model::bgp::terms;
use crate::{Damage, DeducedBgp, Findings, Template};

const VERSION: u32 = 1;

impl Serialize for Findings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("version", &VERSION)?;
        map.serialize_entry("bgps", &self.bgps)?;
        map.serialize_entry("templates", &self.templates)?;
        map.serialize_entry("statistics", &self.statistics)?;
        map.serialize_entry("traffic", &self.traffic.total)?;
        map.serialize_entry("software", &self.traffic.by_software)?;
        map.serialize_entry("damage", &self.statistics.damage)?;
        map.end()
    }
}

impl Serialize for DeducedBgp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let patterns: Vec<_> =
            self.patterns.iter().map(|pattern| terms(pattern).map(|term| term.to_string())).collect();
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("patterns", &patterns)?;
        map.serialize_entry("joins", &self.joins)?;
        map.serialize_entry("count", &self.count)?;
        map.serialize_entry("providers", &self.providers)?;
        if !self.clients.is_empty() {
            map.serialize_entry("clients", &self.clients)?;
        }
        map.end()
    }
}

impl Serialize for Template {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("query", &self.query)?;
        map.serialize_entry("form", &self.form)?;
        map.serialize_entry("count", &self.count)?;
        map.serialize_entry("uncounted", &self.uncounted)?;
        map.serialize_entry("client_count", &self.client_count)?;
        map.serialize_entry("errors", &self.errors)?;
        map.serialize_entry("seconds", &self.time.map(|time| time.as_secs_f64()))?;
        map.serialize_entry("bytes", &self.bytes)?;
        map.end()
    }
}

impl Serialize for Damage {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("log", &*self.place.log)?;
        map.serialize_entry("line", &self.place.line)?;
        map.serialize_entry("entry", &self.place.entry)?;
        map.serialize_entry("reason", &self.reason)?;
        map.end()
    }
}
