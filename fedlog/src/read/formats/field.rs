//! The fields of a logged request, and the names that servers give them.

use std::time::Duration;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum LogField {
    Date,
    Time,
    /// The address of the peer, which may be a proxy.
    Peer,
    /// The address of the client as a proxy or the server has found it.
    RealClient,
    /// The method, the target and the protocol.
    RequestLine,
    Method,
    Scheme,
    Host,
    /// The path, with or without the query string, or the whole URL.
    Target,
    QueryString,
    Body,
    /// The text of a SPARQL query.
    Query,
    Status,
    Bytes,
    /// The time taken, in this unit.
    Duration(Duration),
    UserAgent,
}

impl LogField {
    pub(super) const SECONDS: Self = Self::Duration(Duration::from_secs(1));
    pub(super) const MILLISECONDS: Self = Self::Duration(Duration::from_millis(1));
    pub(super) const MICROSECONDS: Self = Self::Duration(Duration::from_micros(1));
    pub(super) const NANOSECONDS: Self = Self::Duration(Duration::from_nanos(1));

    /// Finds a field by its name in nginx, Caddy, Traefik, Envoy, the W3C format, the Elastic Common
    /// Schema, or the logs of Cloudflare, CloudFront and Google Cloud. Case and punctuation do not count.
    pub(super) fn named(name: &str) -> Option<Self> {
        let letters = name.chars().filter(char::is_ascii_alphanumeric);
        let name: String = letters.map(|letter| letter.to_ascii_lowercase()).collect();
        Some(match name.as_str() {
            "date" => Self::Date,
            "time" | "timelocal" | "timeiso8601" | "timestamp" | "ts" | "msec" | "datetime" | "starttime"
            | "startutc" | "edgestarttimestamp" => Self::Time,
            "remoteaddr"
            | "remoteaddress"
            | "remoteip"
            | "remotehost"
            | "cip"
            | "ip"
            | "client"
            | "clientaddr"
            | "clienthost"
            | "sourceip"
            | "downstreamremoteaddress" => Self::Peer,
            "clientip"
            | "httpxforwardedfor"
            | "xforwardedfor"
            | "csxforwardedfor"
            | "requestxforwardedfor"
            | "forwardedfor"
            | "xff"
            | "proxyaddxforwardedfor"
            | "httpxrealip"
            | "xrealip"
            | "httpcfconnectingip"
            | "cfconnectingip"
            | "trueclientip" => Self::RealClient,
            "request" | "requestline" => Self::RequestLine,
            "method" | "requestmethod" | "httpmethod" | "csmethod" | "clientrequestmethod" | "verb" => Self::Method,
            "scheme" | "requestscheme" | "csprotocol" | "clientrequestscheme" => Self::Scheme,
            "host" | "httphost" | "servername" | "vhost" | "authority" | "cshost" | "xhostheader" | "requesthost"
            | "clientrequesthost" => Self::Host,
            "uri" | "url" | "path" | "requesturi" | "requesturl" | "requestpath" | "csuri" | "csuristem"
            | "clientrequesturi" | "urloriginal" | "urlfull" => Self::Target,
            "args" | "querystring" | "requestquery" | "csuriquery" | "urlquery" => Self::QueryString,
            "body" | "requestbody" | "reqbody" | "postdata" => Self::Body,
            "query" | "sparql" | "argquery" => Self::Query,
            "status" | "statuscode" | "scstatus" | "responsecode" | "responsestatus" | "downstreamstatus"
            | "edgeresponsestatus" => Self::Status,
            "size"
            | "bytes"
            | "bytessent"
            | "bodybytessent"
            | "scbytes"
            | "responsesize"
            | "downstreamcontentsize"
            | "edgeresponsebytes" => Self::Bytes,
            "requesttime" | "duration" | "timetaken" | "latency" | "responsetime" => Self::SECONDS,
            "durationms" | "latencyms" | "requesttimems" => Self::MILLISECONDS,
            "useragent"
            | "httpuseragent"
            | "csuseragent"
            | "requestuseragent"
            | "clientrequestuseragent"
            | "agent"
            | "useragentoriginal" => Self::UserAgent,
            _ => return None,
        })
    }
}
