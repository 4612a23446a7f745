//! A graph of tasks that unfolds as it runs.
//!
//! A task has a priority, may add further tasks, and may wait for an event that another announces.
//! If the priorities are the order in which one thread would do the work, one thread does just that,
//! and more run ahead only as far as they must to stay busy.

use super::signal::Signal;
use crate::arena::{Arena, Buffer, Mutex};
use crate::{Error, Result};

/// A task's priority and its slot. The lowest goes first.
type Ticket = (usize, usize);

pub(crate) struct Agenda<J> {
    state: Mutex<State<J>>,
    /// Wakes the threads that found nothing to do.
    change: Signal,
}

struct State<J> {
    slots: Buffer<Option<J>>,
    free_slots: Buffer<usize>,
    /// The most urgent is last.
    ready: Buffer<Ticket>,
    /// With the event that each waits for.
    waiting: Buffer<(usize, Ticket)>,
    has_happened: Buffer<bool>,
    running: usize,
    idle: usize,
    /// The most urgent task that failed. Only those before it still run, so the error does not
    /// depend on the number of threads.
    failure: Option<(usize, Error)>,
}

impl<J> State<J> {
    fn make_ready(&mut self, ticket: Ticket) -> Result<()> {
        self.ready.push(ticket)?;
        let earlier = self.ready.iter().rev().skip(1).take_while(|&&other| other < ticket).count();
        let place = self.ready.len() - 1 - earlier;
        self.ready[place..].rotate_right(1);
        Ok(())
    }

    fn precedes_failure(&self, priority: usize) -> bool {
        self.failure.as_ref().is_none_or(|&(failed, _)| priority < failed)
    }

    fn new_slot(&mut self) -> Result<usize> {
        // With room for all slots in the free list, taking a task cannot fail.
        self.free_slots.reserve(self.slots.len() + 1)?;
        self.slots.push(None).map(|()| self.slots.len() - 1)
    }

    fn take_next(&mut self) -> Option<(usize, J)> {
        let (priority, slot) = self.ready.pop().filter(|next| self.precedes_failure(next.0))?;
        self.free_slots.push(slot).ok()?;
        self.slots[slot].take().map(|task| (priority, task))
    }
}

/// A task at work. It ends when this is dropped, so that a callback's panic leaves nobody waiting.
struct Running<'a, J> {
    agenda: &'a Agenda<J>,
    priority: usize,
    outcome: Result<()>,
}

impl<J> Drop for Running<'_, J> {
    fn drop(&mut self) {
        let mut state = self.agenda.state.lock();
        state.running -= 1;
        if let Err(error) = &self.outcome
            && state.precedes_failure(self.priority)
        {
            state.failure = Some((self.priority, error.clone()));
        }
        if state.running == 0 && state.idle > 0 {
            self.agenda.change.wake_all();
        }
    }
}

impl<J: Send> Agenda<J> {
    /// The events are numbered from zero.
    pub(crate) fn new(arena: &Arena, events: usize) -> Result<Self> {
        let state = State {
            slots: Buffer::new(arena),
            free_slots: Buffer::new(arena),
            ready: Buffer::new(arena),
            waiting: Buffer::new(arena),
            has_happened: Buffer::filled(arena, events, false)?,
            running: 0,
            idle: 0,
            failure: None,
        };
        Ok(Self { state: Mutex::new(state), change: Signal::new() })
    }

    /// Adds a task, which is ready at once or `after` an event.
    pub(crate) fn add(&self, priority: usize, after: Option<usize>, task: J) -> Result<()> {
        let mut state = self.state.lock();
        let slot = state.free_slots.pop().map_or_else(|| state.new_slot(), Ok)?;
        state.slots[slot] = Some(task);
        match after.filter(|&event| !state.has_happened[event]) {
            Some(event) => state.waiting.push((event, (priority, slot))),
            None => self.release(&mut state, (priority, slot)),
        }
    }

    pub(crate) fn announce(&self, event: usize) -> Result<()> {
        let mut state = self.state.lock();
        state.has_happened[event] = true;
        for at in (0..state.waiting.len()).rev() {
            let (awaited, ticket) = state.waiting[at];
            if awaited == event {
                let last = state.waiting.len() - 1;
                state.waiting.swap(at, last);
                state.waiting.truncate(last);
                self.release(&mut state, ticket)?;
            }
        }
        Ok(())
    }

    fn release(&self, state: &mut State<J>, ticket: Ticket) -> Result<()> {
        state.make_ready(ticket)?;
        if state.idle > 0 {
            self.change.wake_one();
        }
        Ok(())
    }

    /// Does tasks until none is left. Each thread calls this. `work` also gets the priority.
    pub(crate) fn serve(&self, mut work: impl FnMut(usize, J) -> Result<()>) {
        while let Some((priority, task)) = self.next() {
            let mut running = Running { agenda: self, priority, outcome: Ok(()) };
            running.outcome = work(priority, task);
        }
    }

    /// Once all threads are done.
    pub(crate) fn outcome(&self) -> Result<()> {
        self.state.lock().failure.take().map_or(Ok(()), |(_, error)| Err(error))
    }

    /// Waits for a task. There is none once no task is at work that could add or release one.
    fn next(&self) -> Option<(usize, J)> {
        let mut state = self.state.lock();
        loop {
            if let Some(next) = state.take_next() {
                state.running += 1;
                return Some(next);
            }
            if state.running == 0 {
                return None;
            }
            state.idle += 1;
            let seen = self.change.count();
            drop(state);
            self.change.wait(seen);
            state = self.state.lock();
            state.idle -= 1;
        }
    }
}
