//! Stable sorting with little code.
//!
//! The standard library compiles a whole sort for each element type and key, and this crate has over
//! twenty. That cost every dependent a tenth of its code. Here, short slices take an insertion sort,
//! and all long ones share one sort of their indices.

use std::cmp::Ordering;

/// Up to this length an insertion sort is about as fast, and it does not allocate.
const SHORT: usize = 32;

pub(crate) fn ascending<T: Ord>(items: &mut [T]) {
    by(items, T::cmp);
}

pub(crate) fn by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    by(items, |left, right| key(left).cmp(&key(right)));
}

/// As [`by_key`], for a key that takes long to compute.
pub(crate) fn by_cached_key<T, K: Ord>(items: &mut [T], mut key: impl FnMut(&T) -> K) {
    let mut keys = Vec::with_capacity(items.len());
    for item in &*items {
        keys.push(key(item));
    }
    let order = sorted_indices(keys.len(), &|left, right| keys[left].cmp(&keys[right]));
    rearrange(order, &mut |left, right| items.swap(left, right));
}

pub(crate) fn by<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    if items.len() > SHORT {
        let order =
            sorted_indices(items.len(), &|left, right| compare(&items[left], &items[right]));
        rearrange(order, &mut |left, right| items.swap(left, right));
        return;
    }
    for next in 1..items.len() {
        let mut place = next;
        while place > 0 && compare(&items[place], &items[place - 1]).is_lt() {
            items.swap(place, place - 1);
            place -= 1;
        }
    }
}

#[inline(never)]
fn sorted_indices(len: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut indices = Vec::from_iter(0..len);
    indices.sort_by(|&left, &right| compare(left, right));
    indices
}

/// Brings the item from place `sources[i]` to place `i`, by following each cycle of the permutation.
#[inline(never)]
fn rearrange(mut sources: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for start in 0..sources.len() {
        let mut place = start;
        while sources[place] != start {
            let source = sources[place];
            swap(place, source);
            sources[place] = place;
            place = source;
        }
        sources[place] = place;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_length_sorts_as_the_standard_stable_sort_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in 0..4 * SHORT {
            let items = Vec::from_iter((0..len).map(|place| (rng.u8(..20), place)));
            let [mut expected, mut plain, mut cached] = [(); 3].map(|()| items.clone());
            expected.sort_by_key(|item| item.0);
            by_key(&mut plain, |item| item.0);
            by_cached_key(&mut cached, |item| item.0);
            assert_eq!(plain, expected);
            assert_eq!(cached, expected);
        }
    }
}
