//! The access logs of AWS load balancers.

pub(super) const APPLICATION: &str = "$type $time_iso8601 $elb $remote_addr $backend $queue_time $request_time \
    $send_time $status $backend_status $received $bytes_sent \"$request\" \"$http_user_agent\"";

pub(super) const CLASSIC: &str = "$time_iso8601 $elb $remote_addr $backend $queue_time $request_time \
    $send_time $status $backend_status $received $bytes_sent \"$request\" \"$http_user_agent\"";
