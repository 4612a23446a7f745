//! The sets of single-point constraints, as groups.

use super::Reader;
use crate::Result;
use crate::error::message;
use crate::fem::Axes;
use crate::io::bulk::Card;
use crate::io::deck::model::SetKind;
use crate::io::deck::omissions::Omitted;

impl Reader<'_> {
    pub(super) fn add_supports(&mut self, card: &Card) -> Result<()> {
        self.omissions.add(Omitted::Condition, card.name)?;
        let number = card.integer(0, "the number of a set")?;
        if &card.name == "SPCADD" {
            for at in (1..card.len()).filter(|&at| !card.text(at).is_empty()) {
                self.unions.push((number, card.integer(at, "the number of a set")?))?;
            }
        } else if &card.name == "SPC1" {
            if let Some(set) = self.support_set(number, card.text(1))? {
                self.add_list(card, set, 2)?;
            }
        } else {
            for at in [1, 4] {
                if let Some(set) = self.support_set(number, card.text(at + 1))? {
                    self.model.sets[set].add_listed((card.integer(at, "a point")?, 0))?;
                }
            }
        }
        Ok(())
    }

    /// The points of the set 7 are in `spc7`, or in `spc7_xz` if only those directions are held.
    fn support_set(&mut self, number: u32, components: &str) -> Result<Option<usize>> {
        let is_held = ['1', '2', '3'].map(|digit| components.contains(digit));
        let name = match [0, 1, 2].map(|axis| if is_held[axis] { &"xyz"[axis..=axis] } else { "" })
        {
            ["", "", ""] => return Ok(None),
            ["x", "y", "z"] => message(format_args!("spc{number}")),
            [x, y, z] => message(format_args!("spc{number}_{x}{y}{z}")),
        };
        let set = self.model.set(SetKind::Nodes, &[name.as_bytes()])?;
        self.model.sets[set].axes = Axes::new(is_held);
        if !self.supports.contains(&(number, set)) {
            self.supports.push((number, set))?;
        }
        Ok(Some(set))
    }

    /// Gives the name `spc7` to all parts of the set 7, and to those of the sets that it unites.
    pub(super) fn join_supports(&mut self) -> Result<()> {
        for &(number, set) in self.supports.iter() {
            let is_partial = self.model.sets[set].axes != Axes::ALL;
            let unions = self.unions.iter().filter(|union| union.1 == number);
            for whole in unions.map(|union| union.0).chain(is_partial.then_some(number)) {
                let name = message(format_args!("spc{whole}"));
                let copy = self.model.new_set(SetKind::Nodes, &[name.as_bytes()])?;
                self.model.sets[copy].members = self.model.members(set)?;
                self.model.sets[copy].axes = self.model.sets[set].axes;
            }
        }
        for &(whole, part) in self.unions.iter() {
            if self.supports.iter().all(|support| support.0 != part) {
                let name = format_args!("set {part} of SPCADD {whole}");
                self.omissions.add(Omitted::Structure, name)?;
            }
        }
        Ok(())
    }
}
