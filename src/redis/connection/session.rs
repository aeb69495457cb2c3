//! One connection, from its opening until it breaks.

use std::sync::Arc;

use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, Cmd, PushInfo, PushKind, RedisResult, Value};
use tokio::sync::watch;

use super::node::Node;
use crate::redis::Error;
use crate::redis::script::Script;
use crate::sync::Mutex;

#[derive(Clone)]
pub(super) struct Session {
    pub(super) connection: MultiplexedConnection,
    shared: Arc<Shared>,
}

struct Shared {
    node: Node,
    /// How often the namespace was known to have moved when this was opened.
    moves: u64,
    broken: watch::Sender<bool>,
    /// The Cluster node that the namespace's slot is on its way to.
    importer: Mutex<Option<(Node, MultiplexedConnection)>>,
}

impl Session {
    pub(super) async fn open(
        node: Node,
        moves: u64,
        on_message: impl Fn(PushInfo) + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let broken = watch::Sender::new(false);
        let on_break = broken.clone();
        let config = AsyncConnectionConfig::new().set_push_sender(move |push: PushInfo| {
            match push.kind {
                PushKind::Disconnection => drop(on_break.send_replace(true)),
                PushKind::Message => on_message(push),
                _ => {}
            }
            Ok::<(), ()>(())
        });
        let connection = node.dial(config).await;
        Ok(Self {
            connection: connection.map_err(|cause| node.explain(&cause))?,
            shared: Arc::new(Shared {
                node,
                moves,
                broken,
                importer: Mutex::new(None),
            }),
        })
    }

    pub(super) fn node(&self) -> &Node {
        &self.shared.node
    }

    pub(super) fn moves(&self) -> u64 {
        self.shared.moves
    }

    /// Loads the command's script if the server lacks it, and follows an `ASK`.
    pub(super) async fn send(&self, command: &Cmd, script: Option<&Script>) -> RedisResult<Value> {
        let refusal = match send(self.connection.clone(), command, script, false).await {
            Err(refusal) if refusal.code() == Some("ASK") => refusal,
            answer => return answer,
        };
        // Boxed, since it is rare and would make every request's future large.
        match Box::pin(self.importer(self.node().redirected(&refusal))).await {
            Some(importer) => send(importer, command, script, true).await,
            None => Err(refusal),
        }
    }

    async fn importer(&self, node: Option<Node>) -> Option<MultiplexedConnection> {
        let (node, kept) = (node?, self.shared.importer.lock().clone());
        if let Some((_, connection)) = kept.filter(|(kept, _)| *kept == node) {
            return Some(connection);
        }
        let connection = node.dial(AsyncConnectionConfig::new()).await.ok()?;
        let _replaced = (self.shared.importer.lock()).replace((node, connection.clone()));
        Some(connection)
    }

    pub(super) fn give_up(&self) {
        self.shared.broken.send_replace(true);
    }

    pub(super) fn is_broken(&self) -> bool {
        *self.shared.broken.borrow()
    }

    pub(super) async fn broken(&self) {
        // Cannot fail: `self` holds a sender.
        let mut broken = self.shared.broken.subscribe();
        let _ = broken.wait_for(|broken| *broken).await;
    }
}

async fn send(
    mut connection: MultiplexedConnection,
    command: &Cmd,
    script: Option<&Script>,
    asking: bool,
) -> RedisResult<Value> {
    let mut together = redis::pipe();
    if !asking {
        let answer = connection.send_packed_command(command).await?;
        match answer.extract_error() {
            Err(refusal) if refusal.code() == Some("NOSCRIPT") => {}
            answer => return answer,
        }
    }
    if let Some(script) = script {
        together.cmd("SCRIPT").arg("LOAD").arg(script.source);
    }
    if asking {
        together.cmd("ASKING");
    }
    let count = together.add_command(command.clone()).len();
    let mut answers = connection.send_packed_commands(&together, 0, count).await?;
    let last = answers.pop().unwrap_or(Value::Nil).extract_error();
    // If the script was not loaded, the reason for that says more.
    if (last.as_ref()).is_err_and(|refusal| refusal.code() == Some("NOSCRIPT")) {
        Value::Array(answers).extract_error()?;
    }
    last
}
