//! The paper's figure.

use rayon::prelude::*;
use uip_model::Side;

use super::Paper;
use crate::Error;
use crate::output::chart::{Panel, svg};

impl Paper {
    /// The paper's figure as SVG: linear utility on the left, and on the right this run's utility,
    /// or the paper's exponential one if this run is linear.
    ///
    /// # Errors
    ///
    /// If the other panel's scheme cannot be solved.
    pub fn figure(&self) -> Result<String, Error> {
        let linear = self.scenario.inputs.utility() == Some("linear");
        let mut inputs = self
            .scenario
            .inputs
            .with_text("utility", if linear { "exponential" } else { "linear" })?;
        if linear {
            inputs = inputs.with("risk-aversion", 0.1);
        }
        let other = Self::solve(&inputs, self.parameters.clone())?;
        Ok(svg(&if linear { [self.panel(), other.panel()] } else { [other.panel(), self.panel()] }))
    }

    fn panel(&self) -> Panel {
        let (prices, spots) = (self.solution.mesh().prices.nodes(), self.usual_spots());
        let quotes: Vec<_> =
            spots.par_iter().map(|&spot| (spot, self.converged(spot).ok())).collect();
        let title = format!(
            "The paper's scheme, {} utility",
            self.scenario.inputs.utility().unwrap_or_default()
        );
        let sides = [("bid", Side::Bid), ("ask", Side::Ask)].into_iter().enumerate();
        sides.fold(Panel::new(title, "Spot", "Price"), |panel, (colour, (name, side))| {
            let converged = quotes.iter().map(|(spot, quote)| {
                (*spot, quote.as_ref().and_then(|quote| quote.side(side).price))
            });
            panel
                .line(
                    &format!("Scheme's {name}"),
                    colour,
                    prices.iter().map(|&spot| (spot, self.price(side, spot))),
                )
                .line(&format!("Converged {name}"), colour, converged)
                .dashed()
        })
    }
}
