//! DBpedia's logs as the USEWOD workshops first published them. The later ones are access logs.

pub(super) const USEWOD: &str = r#"$remote_addr [$time_local] "$agent_class" "$request_uri""#;
