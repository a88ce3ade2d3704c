//! A book whose rows are quoted against what is already held.

use std::collections::BTreeSet;

use super::entries::Item;
use super::{Book, Positions};
use crate::{Error, Scenario};

impl Book {
    /// Quotes each row against what `positions` hold on its underlying.
    ///
    /// # Errors
    ///
    /// If it is not clear which underlying goes with which, or no row's is held.
    pub fn against(self, positions: Positions) -> Result<Self, Error> {
        let mut underlyings = BTreeSet::new();
        for item in self.items() {
            if let Item::Option(entry) = item? {
                underlyings.insert(self.reader().terms(&entry).underlying);
            }
        }
        positions.check_quoted(&underlyings, !self.table.is_anonymous())?;
        Ok(Self { positions: Some(positions), ..self })
    }

    /// A row's `scenario`, with what is held on its `underlying`.
    pub(super) fn with_held(
        &self,
        underlying: &str,
        scenario: Scenario,
    ) -> Result<Scenario, Error> {
        let Some(positions) = &self.positions else { return Ok(scenario) };
        let (inputs, mut more) = positions.under_row(underlying, &scenario.inputs)?;
        more.retain(|warning| !scenario.warnings.contains(warning));
        let resolved = inputs.resolve()?;
        let settings = resolved.settings.clone().with_baselines(&positions.baselines);
        Ok(Scenario { warnings: scenario.warnings_and(&more), settings, ..resolved })
    }
}
