//! Listens to the spans and events of one test, while others run beside it.

use tracing::Dispatch;
use tracing::subscriber::NoSubscriber;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::{Layer, Registry};

/// Gives the layer all that happens on this thread, until the result is dropped.
pub(crate) fn listen(layer: impl Layer<Registry> + Send + Sync) -> impl Sized {
    // While there is only one subscriber, the thread that first comes to a span decides whether anybody wants it.
    let second = Dispatch::new(NoSubscriber::default());
    (second, tracing::subscriber::set_default(tracing_subscriber::registry().with(layer)))
}
