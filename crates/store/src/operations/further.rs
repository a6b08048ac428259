//! Makes sure that no shortcut of the search is the reason why an operation fails.

use crate::{
    error::{Error, Result},
    read::Losses,
    set::ShardSet,
};

impl ShardSet {
    /// Runs `operation`. If that lacks shards which a full search might find, it runs again with
    /// that search's files. Only then may it accept `losses`.
    pub(super) fn looking_further<T>(
        &self,
        losses: Losses,
        mut operation: impl FnMut(&Self, Losses) -> Result<T>,
    ) -> Result<T> {
        if self.shortcut.is_none() {
            return operation(self, losses);
        }
        match operation(self, Losses::Fail) {
            Err(Error::Lost { .. } | Error::Unreachable { .. }) => {
                operation(&self.in_full()?, losses)
            }
            other => other,
        }
    }
}
