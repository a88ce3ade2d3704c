//! What a book works out besides its quotes.

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::quoted;

/// What to take from the market's quotes, and what to add to each row.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BookOptions {
    /// Each expiry's forward, from its calls and puts. It sets the dividend yield, and the rate
    /// where none is given.
    pub imply_carry: bool,
    /// Each row's volatility, from its mid quote.
    pub imply_vol: bool,
    /// Delta, gamma, vega, theta and rho of each side.
    pub greeks: bool,
}

impl BookOptions {
    /// These options, implying also what a list such as `carry,vol` names.
    ///
    /// # Errors
    ///
    /// If it names anything else.
    #[doc(hidden)]
    pub fn implying(mut self, list: &str) -> Result<Self, Error> {
        for name in list.split(',') {
            match name.trim().to_lowercase().as_str() {
                "carry" => self.imply_carry = true,
                "vol" => self.imply_vol = true,
                _ => {
                    let why = format!("--imply is {}; expected carry, vol or both", quoted(name));
                    return Err(Error::Invalid(why));
                }
            }
        }
        Ok(self)
    }
}
