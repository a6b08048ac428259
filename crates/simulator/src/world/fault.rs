//! Storage calls, and the ways in which they fail.

/// One system call or HTTP request.
#[derive(Clone, Debug)]
pub struct Call {
    /// The number of the place that gets it.
    pub place: usize,
    /// Such as `rename` or `MOVE`.
    pub verb: String,
    /// The last part of its path.
    pub name: String,
    /// What it can change.
    pub class: Class,
    /// Whether it can stop halfway.
    pub is_divisible: bool,
}

/// Calls are counted by class, so that the few on which a commit turns are easy to aim at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// It changes nothing.
    Read,
    /// It makes a file or a folder, or writes bytes.
    Write,
    /// It renames, removes or syncs.
    Commit,
}

/// How much of a failing call is carried out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// It is refused.
    Nothing,
    /// Half of the bytes arrive, or a `MOVE` only deletes its target.
    Half,
    /// It is carried out, but its answer is lost or an error.
    Whole,
}

/// What follows a failing call, until the operation ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultMode {
    /// All later calls succeed.
    Transient,
    /// Every call with that verb to that place fails alike.
    Persistent,
    /// The disk is dead, or the server hangs.
    Down,
    /// The process makes no more calls.
    Killed,
    /// Likewise, and the disks lose all that was not synced.
    PowerCut,
    /// Likewise, but they keep a part of it that this seed chooses.
    TornPowerCut(u64),
}

/// A failure of one call of an operation.
#[derive(Clone, Copy, Debug)]
pub struct Fault {
    /// Of that call.
    pub class: Class,
    /// How many calls of its class go before it.
    pub nth: usize,
    /// What it does.
    pub effect: Effect,
    /// What follows.
    pub mode: FaultMode,
}

impl FaultMode {
    /// Whether the operation never learns how it ends.
    pub fn is_fatal(self) -> bool {
        matches!(self, Self::Killed | Self::PowerCut | Self::TornPowerCut(_))
    }
}

/// The calls of one operation so far, and the fault that it is to meet.
#[derive(Clone, Default)]
pub(super) struct Schedule {
    pub fault: Option<Fault>,
    pub calls: Vec<Call>,
    /// The call that has met it.
    pub failed_call: Option<Call>,
}

impl Schedule {
    /// How `call` fails, if it does.
    pub fn admit(&mut self, call: Call) -> Option<(Effect, FaultMode)> {
        self.calls.push(call.clone());
        let Fault { class, nth, effect, mode } = self.fault?;
        let effect =
            if effect == Effect::Half && !call.is_divisible { Effect::Nothing } else { effect };

        let Some(failed_call) = &self.failed_call else {
            let so_far = self.calls.iter().filter(|it| it.class == class).count();
            if call.class != class || so_far != nth + 1 {
                return None;
            }
            self.failed_call = Some(call);
            return Some((effect, mode));
        };
        let is_there = call.place == failed_call.place;
        match mode {
            FaultMode::Persistent if is_there && call.verb == failed_call.verb => {
                Some((effect, mode))
            }
            FaultMode::Down if is_there => Some((Effect::Nothing, mode)),
            _ if mode.is_fatal() => Some((Effect::Nothing, mode)),
            _ => None,
        }
    }
}
