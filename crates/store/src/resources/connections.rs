//! The connections that the stripes of an operation share.

use std::{
    collections::BTreeMap,
    sync::Mutex,
    thread::{self, Thread},
};

use crate::sync::lock;

#[derive(Default)]
pub(crate) struct Connections(Mutex<State>);

#[derive(Default)]
struct State {
    in_use: usize,
    last_ticket: u64,
    /// By the number of their ticket.
    waiting: BTreeMap<u64, Thread>,
}

/// A place in the queue. Older ones go first, so stripes end in the order of their start.
pub(crate) struct Ticket<'a> {
    state: &'a Mutex<State>,
    number: u64,
    /// The most connections in use at once.
    pub limit: usize,
}

/// A connection that is in use. Dropping it frees it.
pub(crate) struct Connection<'a>(&'a Mutex<State>);

impl Connections {
    pub fn ticket(&self, limit: usize) -> Ticket<'_> {
        let mut state = lock(&self.0);
        state.last_ticket += 1;
        Ticket { state: &self.0, number: state.last_ticket, limit }
    }
}

impl<'a> Ticket<'a> {
    /// If there is no connection for it now, this thread is unparked when there may be.
    pub fn try_connect(&self) -> Option<Connection<'a>> {
        let mut state = lock(self.state);
        let is_first = state.waiting.keys().all(|&other| other >= self.number);
        if !is_first || state.in_use >= self.limit {
            state.waiting.insert(self.number, thread::current());
            return None;
        }
        state.in_use += 1;
        Some(Connection(self.state))
    }

    /// Leaves the queue, because this stripe needs no connection for now.
    pub fn leave_queue(&self) {
        let mut state = lock(self.state);
        if state.waiting.remove(&self.number).is_some() {
            state.waiting.values().next().map(Thread::unpark);
        }
    }
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        self.leave_queue();
    }
}

impl Drop for Connection<'_> {
    fn drop(&mut self) {
        let mut state = lock(self.0);
        state.in_use -= 1;
        state.waiting.values().next().map(Thread::unpark);
    }
}
