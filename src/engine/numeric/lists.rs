//! Many short lists in one allocation.

use std::ops::Range;

#[derive(Debug, Clone, PartialEq)]
pub struct Lists<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Lists<T> {
    /// Appends one list after the others. An empty one takes an index too.
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(self.items.len());
    }

    /// The number of lists, and not of their items.
    #[expect(clippy::len_without_is_empty, reason = "nothing asks whether it is empty")]
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where one list lies in [`Self::items`].
    pub fn span(&self, index: usize) -> Range<usize> {
        self.starts[index]..self.starts[index + 1]
    }

    /// One list's items. It panics if there is no such list.
    pub fn get(&self, index: usize) -> &[T] {
        &self.items[self.span(index)]
    }

    /// Each list in the order of its index, the empty ones too.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[T]> {
        self.starts.windows(2).map(|span| &self.items[span[0]..span[1]])
    }

    /// All the lists, end to end.
    pub fn items(&self) -> &[T] {
        &self.items
    }
}

impl Lists<u32> {
    /// For each of `groups` groups, the items that belong to it, in the order given.
    pub fn grouping(groups: usize, members: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut starts = vec![0; groups + 1];
        for (group, _) in members.clone() {
            starts[group as usize + 1] += 1;
        }
        for group in 0..groups {
            starts[group + 1] += starts[group];
        }
        let mut next = starts.clone();
        let mut items = vec![0; starts[groups]];
        for (group, item) in members {
            items[next[group as usize]] = item;
            next[group as usize] += 1;
        }
        Self { starts, items }
    }

    /// For each of `groups` groups, the positions in `group_of` that hold it.
    pub fn positions(groups: usize, group_of: &[u32]) -> Self {
        Self::grouping(groups, group_of.iter().copied().zip(0..))
    }
}
