//! Envoy's default access log.

pub(super) const DEFAULT: &str = "[$time_iso8601] \"$request\" $status $flags $received $bytes_sent $duration_ms \
    $upstream_time \"$http_x_forwarded_for\" \"$http_user_agent\"";
