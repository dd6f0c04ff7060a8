//! HAProxy's `option httplog`.

pub(super) const HTTP: &str = "$remote_addr [$time_local] $frontend $backend $queued/$waited/$connected/$answered/$duration_ms $status $bytes_sent $state \"$request\"";
