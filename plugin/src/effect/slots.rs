//! Which param has which slot. A name keeps its slot, even while the patch lacks it, so automation
//! never lands on another param until the slots run out.

use crate::shared::ParamSlot;

pub struct Slots {
    names: Vec<Option<String>>,
    /// The first so many are known to the host.
    listed: usize,
    /// Whether those have their names for good.
    are_fixed: bool,
    /// The listed ones that have gone from one name to another, until they are taken.
    pub reassigned: Vec<ParamSlot>,
}

impl Slots {
    pub fn free(listed: usize) -> Self {
        Self {
            names: vec![None; ParamSlot::COUNT],
            listed,
            are_fixed: false,
            reassigned: Vec::new(),
        }
    }

    pub fn fixed(names: &[&str]) -> Self {
        let mut slots = Self { are_fixed: true, ..Self::free(names.len().min(ParamSlot::COUNT)) };
        slots.names.iter_mut().zip(names).for_each(|(own, &name)| *own = Some(name.into()));
        slots
    }

    pub fn names(&self) -> impl Iterator<Item = (ParamSlot, &str)> {
        (0..)
            .zip(&self.names)
            .filter_map(|(index, name)| Some((ParamSlot(index), name.as_deref()?)))
    }

    /// Those that the host knows, and that have never had a name.
    pub fn unused(&self) -> impl Iterator<Item = ParamSlot> {
        (0..self.listed).filter(|&index| self.names[index].is_none()).map(ParamSlot)
    }

    pub fn find(&self, name: &str) -> Option<ParamSlot> {
        self.names().find(|own| own.1 == name).map(|own| own.0)
    }

    /// Goes back to the slots of a stored project.
    pub fn restore<'a>(&mut self, stored: impl Iterator<Item = (ParamSlot, &'a str)>) {
        if self.are_fixed {
            return;
        }
        self.names.fill(None);
        for (slot, name) in stored.filter(|(slot, _)| slot.0 < ParamSlot::COUNT) {
            if self.find(name).is_none() {
                self.names[slot.0] = Some(name.into());
            }
        }
    }

    /// Gives each name a slot if there is one, and says what the user should know of that.
    pub fn assign(&mut self, names: &[&str]) -> Vec<String> {
        let mut remarks = Vec::new();
        let open = if self.are_fixed { 0..0 } else { 0..self.listed };
        for &name in names {
            let own = self.find(name);
            if own.is_some_and(|slot| slot.0 < self.listed) {
                continue;
            }
            let is_empty = |index: &usize| self.names[*index].is_none();
            let is_vacant = |index: &usize| {
                self.names[*index].as_deref().is_none_or(|old| !names.contains(&old))
            };
            let found = (open.clone().find(is_empty))
                .or_else(|| open.clone().find(is_vacant))
                .or(own.map(|slot| slot.0))
                .or_else(|| (self.listed..ParamSlot::COUNT).find(is_vacant));
            own.into_iter().for_each(|slot| self.names[slot.0] = None);
            let old = found.and_then(|index| self.names[index].replace(name.into()));
            self.reassigned
                .extend(found.filter(|&index| index < self.listed && old.is_some()).map(ParamSlot));
            match (found.is_some_and(|index| index < self.listed), old) {
                (true, None) => {}
                (true, Some(old)) => remarks.push(format!(
                    "the host's params are used up, so `{name}` takes the place of `{old}`; remove any automation of that"
                )),
                (false, _) => remarks.push(format!("the host has no place for `{name}`, so only this window can set it")),
            }
        }
        remarks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slot_goes_to_another_name_only_when_none_is_left_and_that_is_said() {
        let mut slots = Slots::free(3);
        let place = |slots: &Slots, name| slots.find(name).unwrap().0;
        assert!(slots.assign(&["a", "b"]).is_empty());
        assert!(slots.assign(&["c", "b"]).is_empty());
        assert_eq!(["a", "b", "c"].map(|name| place(&slots, name)), [0, 1, 2]);
        let remarks = slots.assign(&["b", "c", "d", "e"]);
        assert!(
            remarks[0].contains("`d` takes the place of `a`")
                && remarks[1].contains("no place for `e`")
        );
        assert_eq!(["d", "e"].map(|name| place(&slots, name)), [0, 3]);
        slots.assign(&["b", "d", "e"]);
        assert_eq!(place(&slots, "e"), 2);
    }

    #[test]
    fn fixed_slots_are_never_renamed() {
        let mut slots = Slots::fixed(&["a", "b"]);
        slots.restore([(ParamSlot(0), "b")].into_iter());
        assert_eq!(slots.assign(&["c", "b"]).len(), 1);
        assert_eq!(["a", "b", "c"].map(|name| slots.find(name).unwrap().0), [0, 1, 2]);
    }
}
