//! The connections that the stripes of an operation share.

use std::{
    collections::BTreeMap,
    sync::Mutex,
    thread::{self, Thread},
};

use crate::sync::lock;

#[derive(Default)]
pub(crate) struct Lines(Mutex<State>);

#[derive(Default)]
struct State {
    busy: usize,
    tickets: u64,
    /// By ticket.
    waiting: BTreeMap<u64, Thread>,
}

impl State {
    fn wake_first(&self) {
        self.waiting.values().take(1).for_each(Thread::unpark);
    }
}

/// A place in the queue for lines. Older ones go first, so stripes end in the order of their start.
pub(crate) struct Ticket<'a> {
    lines: &'a Lines,
    number: u64,
}

/// A connection that is in use.
pub(crate) struct Line<'a>(&'a Lines);

impl Lines {
    pub fn ticket(&self) -> Ticket<'_> {
        let mut state = lock(&self.0);
        state.tickets += 1;
        Ticket { lines: self, number: state.tickets }
    }
}

impl<'a> Ticket<'a> {
    /// One of `limit` lines. If there is none for it now, this thread is unparked when there may be.
    pub fn try_take(&self, limit: usize) -> Option<Line<'a>> {
        let mut state = lock(&self.lines.0);
        if state.busy >= limit || state.waiting.keys().next().is_some_and(|&it| it < self.number) {
            state.waiting.insert(self.number, thread::current());
            return None;
        }
        state.busy += 1;
        Some(Line(self.lines))
    }

    /// It needs no line for now.
    pub fn stand_aside(&self) {
        let mut state = lock(&self.lines.0);
        if state.waiting.remove(&self.number).is_some() {
            state.wake_first();
        }
    }
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        self.stand_aside();
    }
}

impl Drop for Line<'_> {
    fn drop(&mut self) {
        let mut state = lock(&self.0.0);
        state.busy -= 1;
        state.wake_first();
    }
}
