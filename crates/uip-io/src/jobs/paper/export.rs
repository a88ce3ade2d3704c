//! Every node of the paper's scheme, as rows.

use std::io::{self, Write};

use uip_grid::NodeKind;
use uip_solver::paper::Action;

use super::{POSITIONS, Paper};
use crate::output::Named;
use crate::{Format, Sheet};

impl Paper {
    /// Writes every node as CSV: for each position its value, certainty equivalent and region.
    pub fn export(&self, out: &mut dyn Write) -> io::Result<()> {
        self.export_as(Format::Csv, out)
    }

    /// The same as a workbook or as JSON lines; any other format gives CSV.
    pub fn export_as(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        Sheet::stream(self.nodes(), format, out)
    }

    fn nodes(&self) -> impl Iterator<Item = Named> {
        let (mesh, utility) = (self.solution.mesh(), self.scenario.problem.investor().utility());
        mesh.map(|node| node).into_iter().map(move |node| {
            let point = ["shares", "cash", "spot"].into_iter().zip(mesh.point(node));
            let mut cells: Named = point.map(|(name, value)| (name.into(), value.into())).collect();
            for (name, side) in POSITIONS {
                let function = self.solution.value_function(side);
                let region = match (function.kinds[node], function.actions[node]) {
                    (NodeKind::Insolvent, _) => "insolvent",
                    (NodeKind::Boundary, _) => "boundary",
                    (_, Action::Hold) => "no-trade",
                    (_, Action::Buy) => "buy",
                    (_, Action::Sell) => "sell",
                    _ => "buy-and-sell",
                };
                let wealth = function.certainty_equivalents[node];
                cells.push((
                    format!("{name}_value"),
                    wealth.map(|wealth| utility.value(wealth)).into(),
                ));
                cells.push((format!("{name}_certainty_equivalent"), wealth.into()));
                cells.push((format!("{name}_region"), region.into()));
            }
            cells
        })
    }
}
