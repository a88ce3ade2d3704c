//! From one option of a book to its row.

use uip_solver::Warning;

use super::chain::{Quoted, imply_vol};
use super::entries::{Aside, Entry};
use super::marks::{OTHER_UNITS_MESSAGE, chain_title};
use super::reader::Terms;
use super::row::{self, Row};
use super::{Book, notes};
use crate::{Cell, Error, Scenario};

impl Book {
    pub(super) fn unpriced(&self, aside: Aside, number: usize) -> Row {
        let why = format!("this row is no option; it is taken for {}", aside.plural());
        Row { number, quote: Err(why), ..self.blank_row() }
    }

    /// The row, which has its reason if it cannot be priced. Only an interruption is an error.
    pub(super) fn price(&self, entry: &Entry) -> Result<Row, Error> {
        let (line, read) = (&entry.line, self.reader().terms(entry));
        let id = ["id", "symbol"]
            .iter()
            .filter_map(|name| entry.half.column(name))
            .map(|column| line.cell(column))
            .find(|id| !id.is_empty());
        let mut row = Row {
            number: line.number,
            id: id.map(str::to_owned),
            terms: row::terms(None, entry.half.right.map(|right| right.name())),
            market: read.market,
            ..self.blank_row()
        };
        let place = self.table.place(line.number, None);
        match self.fill(&mut row, entry, read) {
            Ok(()) => {}
            Err(error) if error.is_interruption() => return Err(error),
            Err(error) if self.table.is_anonymous() || error.to_string().contains(&place) => {
                row.quote = Err(error.to_string());
            }
            Err(error) => row.quote = Err(format!("{place}: {error}")),
        }
        Ok(row)
    }

    /// Fills `row` as far as it can be.
    fn fill(&self, row: &mut Row, entry: &Entry, mut read: Terms) -> Result<(), Error> {
        let (options, quotes) = (self.plan.options, &self.audit.quotes);
        let mut scenario = self.reader().scenario(entry, &mut read)?;
        if options.imply_carry {
            scenario = quotes.carried(&read.underlying, scenario)?;
            row.carry = carry(&scenario);
        }
        row.terms = row::terms(Some(&scenario), None);
        if options.imply_vol {
            row.terms[4] = Cell::Empty;
            if quotes.is_in_other_units(&read.underlying) {
                let why = format!("no volatility can be implied: {OTHER_UNITS_MESSAGE}");
                return Err(Error::Invalid(why));
            }
            let (vol, doubt) = imply_vol(&scenario, read.market.unwrap_or_default())?;
            scenario.warnings.extend(doubt);
            let solved = scenario.inputs.with("vol", vol).resolve()?;
            scenario = Scenario { warnings: scenario.warnings, ..solved };
            row.terms = row::terms(Some(&scenario), None);
        }
        (row.decimals, row.size) = (scenario.decimals(), scenario.problem.contract().size());
        if self.is_drawn {
            row.chain = chain_title(&read.underlying, &scenario);
        }
        let one_spot = notes::one_spot(&self.audit).filter(|_| !read.has_own_spot);
        read.warnings.extend(one_spot.map(|why| Warning::new("one-spot", why)));
        read.warnings.extend(
            read.market.and_then(|market| quotes.objection(&read.underlying, &scenario, market)),
        );
        let scenario = self.with_held(&read.underlying, scenario)?;
        let mut quote = scenario.price()?;
        quote.warnings.splice(0..0, read.warnings);
        if options.greeks {
            let greeks = uip_solver::greeks(&scenario.problem, &scenario.settings);
            let greeks = greeks.map_err(|error| scenario.inputs.explain(error))?;
            quote.warnings.extend(greeks.warnings.iter().cloned());
            row.greeks = Some(greeks);
        }
        row.quote = Ok(quote);
        Ok(())
    }
}

/// The forward of a lone call or put, the rate and the dividend yield.
fn carry(scenario: &Scenario) -> [Option<f64>; 3] {
    let forward = Quoted::of(scenario, [None; 2]).map(|quoted| quoted.forward());
    let market = scenario.problem.market();
    [forward, Some(market.rate()), Some(market.dividend())]
}
